//! AMBER's binary restarts, in the three classic variants of NetCDF. Of a trajectory, the last frame is read.

use std::path::Path;

use tsubu_model::Vec3;
use tsubu_model::units::ANGSTROM;

use crate::notation::cell_from;
use crate::{Configuration, CoordinateFormat, Problem, Problems};

const DAMAGED: &str = "this NetCDF file is damaged or cut short";

pub fn read_netcdf_restart(path: &Path, bytes: &[u8], problems: &mut Problems) -> Option<Configuration> {
    let problem = |message| Problem::error(message).in_file(path).remedy("write the restart again, as with cpptraj");
    problems.check(read(path, bytes).map_err(problem))
}

fn read(path: &Path, bytes: &[u8]) -> Result<Configuration, String> {
    if bytes.starts_with(b"\x89HDF") {
        return Err("NetCDF-4 (HDF5) is not supported, only the classic format".into());
    }
    let file = Dataset::parse(bytes).ok_or(DAMAGED)?;
    let vectors = |values: Vec<f64>| values.as_chunks().0.iter().map(|&vector| Vec3(vector) * ANGSTROM).collect();
    let mut configuration = Configuration::new(path, CoordinateFormat::AmberNetCdf);
    let title = file.attributes.iter().find(|(name, _)| *name == b"title").map_or(&[][..], |(_, title)| title.bytes);
    configuration.title = String::from_utf8_lossy(title).trim_matches(['\0', ' ']).into();
    let coordinates = file.values("coordinates")?.filter(|values| !values.is_empty() && values.len() % 3 == 0);
    let coordinates = coordinates.ok_or("this NetCDF file holds no coordinates")?;
    let velocities = file.values("velocities")?;
    if velocities.as_ref().is_some_and(|velocities| velocities.len() != coordinates.len()) {
        return Err("this NetCDF file has velocities for other atoms than it has coordinates for".into());
    }
    (configuration.positions, configuration.velocities) = (vectors(coordinates), velocities.map(vectors));

    if let Some(lengths) = file.values("cell_lengths")?.filter(|lengths| lengths.iter().any(|&x| x != 0.0)) {
        let numbers = [lengths, file.values("cell_angles")?.unwrap_or(vec![90.0; 3])].concat();
        configuration.cell = Some(cell_from(numbers.try_into().map_err(|_| DAMAGED)?)?);
    }
    Ok(configuration)
}

#[derive(Clone, Copy)]
struct Values<'a> {
    kind: usize,
    bytes: &'a [u8],
}

impl Values<'_> {
    fn reals(self) -> Option<Vec<f64>> {
        match self.kind {
            5 => Some(self.bytes.as_chunks().0.iter().map(|&bytes| f32::from_be_bytes(bytes).into()).collect()),
            6 => Some(self.bytes.as_chunks().0.iter().map(|&bytes| f64::from_be_bytes(bytes)).collect()),
            _ => None,
        }
    }
}

/// The bytes of one value of each type, by the type's number.
fn size_of(kind: usize) -> Option<usize> {
    [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8].get(kind.checked_sub(1)?).copied()
}

type Attributes<'a> = Vec<(&'a [u8], Values<'a>)>;

struct Variable<'a> {
    name: &'a [u8],
    attributes: Attributes<'a>,
    kind: usize,
    per_frame: bool,
    /// In one frame, if it has frames.
    bytes: usize,
    offset: usize,
}

struct Dataset<'a> {
    bytes: &'a [u8],
    frames: usize,
    attributes: Attributes<'a>,
    variables: Vec<Variable<'a>>,
}

struct Cursor<'a> {
    rest: &'a [u8],
    count_width: usize,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        Some(&self.rest.split_off(..count.checked_next_multiple_of(4)?)?[..count])
    }

    fn number(&mut self, width: usize) -> Option<usize> {
        self.take(width)?.iter().fold(0u64, |number, &byte| number << 8 | u64::from(byte)).try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        self.number(self.count_width)
    }

    /// A tag and a count, then so many items that each begin with a name.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self, &'a [u8]) -> Option<T>) -> Option<Vec<T>> {
        self.take(4)?;
        let count = self.count()?;
        let named = |_| {
            let name = self.count().and_then(|length| self.take(length))?;
            item(self, name)
        };
        (0..count).map(named).collect()
    }

    fn attributes(&mut self) -> Option<Attributes<'a>> {
        self.list(|cursor, name| {
            let (kind, count) = (cursor.number(4)?, cursor.count()?);
            Some((name, Values { kind, bytes: cursor.take(count.checked_mul(size_of(kind)?)?)? }))
        })
    }
}

impl<'a> Dataset<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (count_width, offset_width) = match bytes.get(..4)? {
            b"CDF\x01" => (4, 4),
            b"CDF\x02" => (4, 8),
            b"CDF\x05" => (8, 8),
            _ => return None,
        };
        let mut cursor = Cursor { rest: &bytes[4..], count_width };
        let frames = cursor.count()?;
        let dimensions = cursor.list(|cursor, _| cursor.count())?;
        let attributes = cursor.attributes()?;
        let variables = cursor.list(|cursor, name| {
            let shape: Vec<usize> =
                (0..cursor.count()?).map(|_| dimensions.get(cursor.count()?).copied()).collect::<Option<_>>()?;
            let (attributes, kind, _) = (cursor.attributes()?, cursor.number(4)?, cursor.count()?);
            let bytes = shape.iter().try_fold(size_of(kind)?, |bytes, &length| bytes.checked_mul(length.max(1)))?;
            let per_frame = shape.first() == Some(&0);
            Some(Variable { name, attributes, kind, per_frame, bytes, offset: cursor.number(offset_width)? })
        })?;
        Some(Self { bytes, frames, attributes, variables })
    }

    fn last_frame(&self, variable: &Variable) -> Option<Vec<f64>> {
        let mut framed = self.variables.iter().filter(|other| other.per_frame);
        let stride = framed.try_fold(0usize, |sum, other| sum.checked_add(other.bytes.checked_next_multiple_of(4)?))?;
        let skipped = if variable.per_frame { self.frames.checked_sub(1)?.checked_mul(stride)? } else { 0 };
        let bytes = self.bytes.get(variable.offset.checked_add(skipped)?..)?.get(..variable.bytes)?;
        Values { kind: variable.kind, bytes }.reals()
    }

    /// A variable's values, times its scale factor.
    fn values(&self, name: &str) -> Result<Option<Vec<f64>>, String> {
        let Some(variable) = self.variables.iter().find(|variable| variable.name == name.as_bytes()) else {
            return Ok(None);
        };
        let scale = variable.attributes.iter().find(|(name, _)| *name == b"scale_factor");
        let scale = scale.and_then(|(_, values)| values.reals()?.first().copied()).unwrap_or(1.0);
        let values: Vec<f64> = self.last_frame(variable).ok_or(DAMAGED)?.iter().map(|value| value * scale).collect();
        // NetCDF fills what was never written with 9.97e36.
        match values.iter().position(|value| value.is_nan() || value.abs() > 1e30) {
            Some(k) => Err(format!("value {} of `{name}` is {:e}, which no run can start from", k + 1, values[k])),
            None => Ok(Some(values)),
        }
    }
}
