//! AMBER's NetCDF trajectories and restarts, in the classic format with 64-bit offsets.

use std::io;

use tsubu_model::frame::FramePiece;
use tsubu_model::units::{ANGSTROM, KCAL};

use super::stream::{Frame, Layout, big_endian_singles};
use super::{Contents, Sink, Subject};
use crate::amber::VELOCITY_SCALE;

/// The most bytes that one variable may take in one frame.
pub(super) const LARGEST_VARIABLE: u64 = (1 << 32) - 4;
const FRAME_COUNT_AT: u64 = 4;

const CHAR: u32 = 2;
const FLOAT: u32 = 5;
const DOUBLE: u32 = 6;

pub(super) struct NetCdf {
    /// A restart has one frame, in double precision.
    restart: bool,
    title: String,
    has_cell: bool,
    contents: Contents,
    /// Of positions, velocities and forces.
    units: [f64; 3],
    velocity_scale: f64,
    frames: u64,
    arrays_at: u64,
}

/// A name, a type, a number of values and their bytes.
struct Attribute(&'static str, u32, usize, Vec<u8>);

fn text(name: &'static str, value: &str) -> Attribute {
    Attribute(name, CHAR, value.len(), value.into())
}

struct Variable {
    name: &'static str,
    kind: u32,
    dimensions: Vec<&'static str>,
    attributes: Vec<Attribute>,
    bytes: u64,
}

#[derive(Default)]
struct Header(Vec<u8>);

impl Header {
    fn words(&mut self, words: impl IntoIterator<Item = u32>) {
        self.0.extend(words.into_iter().flat_map(u32::to_be_bytes));
    }

    fn counted(&mut self, count: usize, bytes: &[u8]) {
        self.words([count as u32]);
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn name(&mut self, name: &str) {
        self.counted(name.len(), name.as_bytes());
    }

    fn attributes(&mut self, attributes: &[Attribute]) {
        self.words([if attributes.is_empty() { 0 } else { 12 }, attributes.len() as u32]);
        for Attribute(name, kind, count, bytes) in attributes {
            self.name(name);
            self.words([*kind]);
            self.counted(*count, bytes);
        }
    }

    /// The header of a file whose variables follow each other from the offset `next`.
    fn new(dimensions: &[(&str, u64)], attributes: &[Attribute], variables: &[Variable], mut next: u64) -> Self {
        let mut header = Self(b"CDF\x02".to_vec());
        header.words([0, 10, dimensions.len() as u32]);
        for &(name, length) in dimensions {
            header.name(name);
            header.words([length as u32]);
        }
        header.attributes(attributes);
        header.words([11, variables.len() as u32]);
        for variable in variables {
            let id = |name: &&str| dimensions.iter().take_while(|(known, _)| known != name).count() as u32;
            header.name(variable.name);
            header.words([variable.dimensions.len() as u32]);
            header.words(variable.dimensions.iter().map(id));
            header.attributes(&variable.attributes);
            header.words([variable.kind, variable.bytes as u32]);
            header.0.extend(next.to_be_bytes());
            next += variable.bytes;
        }
        header
    }
}

impl NetCdf {
    pub fn restart(subject: Subject) -> Self {
        Self {
            restart: true,
            title: subject.title(80),
            has_cell: !subject.system.cell.is_open(),
            contents: Contents::STATE,
            units: [ANGSTROM, ANGSTROM * VELOCITY_SCALE, KCAL / ANGSTROM].map(|unit| subject.unit(unit)),
            velocity_scale: subject.unit(VELOCITY_SCALE),
            frames: 0,
            arrays_at: 0,
        }
    }

    pub fn trajectory(sink: &mut Sink, subject: Subject, atoms: u64, contents: Contents) -> io::Result<Self> {
        let mut file = Self { restart: false, contents, ..Self::restart(subject) };
        let frame_bytes = file.frame_variables(atoms).iter().map(|variable| variable.bytes).sum();
        file.frames = sink.start_or_count(&file.header(atoms), frame_bytes)?;
        file.write_count(sink).map(|()| file)
    }

    fn write_count(&self, sink: &mut Sink) -> io::Result<()> {
        if self.restart { Ok(()) } else { sink.write_at(FRAME_COUNT_AT, &(self.frames as u32).to_be_bytes()) }
    }

    fn real_kind(&self) -> (u32, u64) {
        if self.restart { (DOUBLE, 8) } else { (FLOAT, 4) }
    }

    fn real(&self, value: f64) -> Vec<u8> {
        if self.restart { value.to_be_bytes().into() } else { (value as f32).to_be_bytes().into() }
    }

    /// In the order in which a frame holds them.
    fn frame_variables(&self, atoms: u64) -> Vec<Variable> {
        let variable = |name, (kind, size), dimensions: &[&'static str], count: u64, units| Variable {
            name,
            kind,
            dimensions: (!self.restart).then_some("frame").into_iter().chain(dimensions.iter().copied()).collect(),
            attributes: vec![text("units", units)],
            bytes: size * count,
        };
        let real = self.real_kind();
        let mut variables = vec![variable("time", real, &[], 1, "picosecond")];
        if self.has_cell {
            variables.push(variable("cell_lengths", (DOUBLE, 8), &["cell_spatial"], 3, "angstrom"));
            variables.push(variable("cell_angles", (DOUBLE, 8), &["cell_angular"], 3, "degree"));
        }
        let array = |name, units| variable(name, real, &["atom", "spatial"], 3 * atoms, units);
        let mut velocities = array("velocities", "angstrom/picosecond");
        velocities.attributes.push(Attribute("scale_factor", real.0, 1, self.real(self.velocity_scale)));
        let arrays = [array("coordinates", "angstrom"), velocities, array("forces", "kilocalorie/mole/angstrom")];
        variables.extend(arrays.into_iter().zip(self.contents.flags()).filter_map(|(a, held)| held.then_some(a)));
        variables
    }

    /// All that comes before the first frame.
    fn header(&self, atoms: u64) -> Vec<u8> {
        let dimensions =
            [("frame", 0), ("spatial", 3), ("atom", atoms), ("cell_spatial", 3), ("label", 5), ("cell_angular", 3)];
        let dimensions = &dimensions[usize::from(self.restart)..if self.has_cell { 6 } else { 3 }];
        let labels = [
            ("spatial", vec!["spatial"], "xyz\0"),
            ("cell_spatial", vec!["cell_spatial"], "abc\0"),
            ("cell_angular", vec!["cell_angular", "label"], "alphabeta gamma\0"),
        ];
        let (mut variables, mut label_text) = (Vec::new(), String::new());
        for (name, dimensions, value) in labels.into_iter().take(if self.has_cell { 3 } else { 1 }) {
            variables.push(Variable { name, kind: CHAR, dimensions, attributes: vec![], bytes: value.len() as u64 });
            label_text += value;
        }
        variables.extend(self.frame_variables(atoms));
        let attributes = [
            text("title", &self.title),
            text("program", "tsubu"),
            // Padded, so that a later release finds the frames of a file that it resumes at the same offsets.
            text("programVersion", &format!("{:16}", env!("CARGO_PKG_VERSION"))),
            text("Conventions", if self.restart { "AMBERRESTART" } else { "AMBER" }),
            text("ConventionVersion", "1.0"),
        ];
        let length = Header::new(dimensions, &attributes, &variables, 0).0.len() as u64;
        [Header::new(dimensions, &attributes, &variables, length).0, label_text.into()].concat()
    }
}

impl Layout for NetCdf {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        if self.restart {
            self.contents = Contents { forces: false, ..frame.contents };
            sink.append(&self.header(frame.header.atoms))?;
        } else if frame.contents != self.contents {
            return Err(sink.error("all frames of a NetCDF trajectory must hold the same quantities"));
        }
        let mut bytes = self.real(frame.header.time);
        if self.has_cell {
            bytes.extend(frame.cell_parameters(self.units[0]).unwrap_or_default().map(f64::to_be_bytes).concat());
        }
        sink.append(&bytes)?;
        self.arrays_at = sink.reserve(3 * self.real_kind().1 * frame.header.atoms * self.contents.vectors());
        Ok(())
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        (0..self.contents.vectors()).zip(frame.arrays(piece)).try_for_each(|(nth, (quantity, array))| {
            let unit = self.units[quantity];
            let doubles = array.iter().flat_map(|&vector| (vector / unit).0).flat_map(f64::to_be_bytes);
            let bytes = if self.restart { doubles.collect() } else { big_endian_singles(array, unit) };
            sink.write_at(self.arrays_at + 3 * self.real_kind().1 * (nth * frame.header.atoms + frame.done), &bytes)
        })
    }

    fn end(&mut self, sink: &mut Sink, _: &Frame) -> io::Result<()> {
        self.frames += 1;
        self.write_count(sink)
    }
}
