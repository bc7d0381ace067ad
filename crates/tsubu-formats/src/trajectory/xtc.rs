//! GROMACS's compressed trajectory. The coding needs the extent of a frame first, so a frame is spooled until it ends.
//!
//! Positions are rounded to integers and stored in runs: one atom in full, then up to eight as small differences.

use std::io;

use tsubu_model::frame::FramePiece;

use super::Sink;
use super::spool::{Point, Spool};
use super::stream::{Frame, Layout, big_endian_singles};

/// How many values each component of a difference can take when three share `FEWEST_BITS` bits, one bit more, and so
/// on. These are roughly cube roots of powers of two, but the format fixes them, slips included.
const SPANS: [i32; 46] = [
    8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812, 1024, 1290, 1625,
    2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007, 32768, 41285, 52015, 65536, 82570,
    104_031, 131_072, 165_140, 208_063, 262_144,
];
const FEWEST_BITS: u32 = 9;
const LONGEST_RUN: usize = 8;
const MOST_UNCOMPRESSED: u64 = 9;
/// Larger frames need the variant of 2023, whose byte count has 64 bits.
const MOST_IN_1995: u64 = 298_261_617;
/// Differences of integers up to this size do not overflow.
const LARGEST: f64 = 1e9;

pub(super) struct Xtc {
    precision: f32,
    points: Spool,
    survey: Survey,
}

/// What an atom takes if none is close to the one before, in a cube with ten atoms per nm³.
pub(super) fn bytes_per_atom(atoms: u64, precision: f32) -> u64 {
    let bits = (atoms as f64 / 10.0 * f64::from(precision).powi(3)).log2() + 2.0;
    if atoms <= MOST_UNCOMPRESSED { 12 } else { (bits / 8.0).ceil().clamp(1.0, 13.0) as u64 }
}

impl Xtc {
    pub fn new(precision: f32) -> Self {
        Self { precision, points: Spool::default(), survey: Survey::new() }
    }
}

impl Layout for Xtc {
    fn begin(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        let header = &frame.header;
        let magic = if header.atoms > MOST_IN_1995 { 2023 } else { 1995 };
        let words = [magic, header.atoms as u32, header.step as u32, (header.time as f32).to_bits()];
        let mut bytes = words.map(u32::to_be_bytes).concat();
        bytes.extend(big_endian_singles(&frame.cell_vectors().0, 1.0));
        bytes.extend((header.atoms as u32).to_be_bytes());
        *self = Self::new(self.precision);
        sink.append(&bytes)
    }

    fn piece(&mut self, sink: &mut Sink, frame: &Frame, piece: &FramePiece) -> io::Result<()> {
        if frame.header.atoms <= MOST_UNCOMPRESSED {
            return sink.append(&big_endian_singles(&piece.positions, 1.0));
        }
        for (id, &position) in piece.ids.iter().zip(&piece.positions) {
            let scaled = (position * f64::from(self.precision)).0;
            if !scaled.iter().all(|x| x.abs() < LARGEST) {
                let (atom, place) = (id + 1, position.0);
                return Err(sink.error(format!("atom {atom} at {place:?} is out of XTC's range; lower the precision")));
            }
            let point = scaled.map(|x| (x + 0.5f64.copysign(x)) as i32);
            self.survey.note(point);
            self.points.push(point, sink.path()).map_err(|error| sink.error(error.to_string()))?;
        }
        Ok(())
    }

    fn end(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        if frame.header.atoms <= MOST_UNCOMPRESSED {
            return Ok(());
        }
        let mut coder =
            Coder { survey: &self.survey, level: self.survey.cheapest_level(), bits: Bits::default(), last_run: None };
        let mut bytes = self.precision.to_be_bytes().to_vec();
        bytes.extend([self.survey.low, self.survey.high].as_flattened().iter().flat_map(|bound| bound.to_be_bytes()));
        bytes.extend((FEWEST_BITS + coder.level as u32).to_be_bytes());
        sink.append(&bytes)?;

        let count_bytes = if frame.header.atoms > MOST_IN_1995 { 8 } else { 4 };
        let (count_at, mut waiting) = (sink.reserve(count_bytes), Vec::new());
        for batch in self.points.batches() {
            waiting.extend(batch.map_err(|error| sink.error(error.to_string()))?);
            // A run may go on into the next batch.
            coder.take_runs(&mut waiting, LONGEST_RUN);
            sink.append(&std::mem::take(&mut coder.bits.bytes))?;
        }
        coder.take_runs(&mut waiting, 0);
        coder.bits.push(0, 7);
        sink.append(&coder.bits.bytes)?;
        let count = sink.length() - count_at - count_bytes;
        sink.write_at(count_at, &count.to_be_bytes()[8 - count_bytes as usize..])?;
        sink.append(&[0; 3][..(count.next_multiple_of(4) - count) as usize])
    }
}

/// What the coding has to know of all points before it starts.
struct Survey {
    low: Point,
    high: Point,
    /// How many points need each level, to be reached from one of the two before them.
    needing: [u64; SPANS.len() + 1],
    last: [Option<Point>; 2],
}

impl Survey {
    fn new() -> Self {
        Self { low: [i32::MAX; 3], high: [i32::MIN; 3], needing: [0; _], last: [None; 2] }
    }

    fn note(&mut self, point: Point) {
        self.low = [0, 1, 2].map(|k| self.low[k].min(point[k]));
        self.high = [0, 1, 2].map(|k| self.high[k].max(point[k]));
        if let [Some(first), Some(second)] = self.last {
            let nearest = distance(point, first).min(distance(point, second));
            self.needing[SPANS.partition_point(|span| span / 2 <= nearest)] += 1;
        }
        self.last = [self.last[1], Some(point)];
    }

    /// The index into [`SPANS`] that is likely to make the frame shortest.
    fn cheapest_level(&self) -> usize {
        // An atom in full also costs a flag, and often a new length of run.
        let saving = |level: usize| u64::from(self.bits() + 4).saturating_sub(u64::from(FEWEST_BITS) + level as u64);
        let saved = |&level: &usize| self.needing[..=level].iter().sum::<u64>() * saving(level);
        (0..SPANS.len()).rev().max_by_key(saved).unwrap_or(0)
    }

    fn spans(&self) -> Point {
        difference(self.high, self.low).map(|width| width + 1)
    }

    fn bits(&self) -> u32 {
        self.spans().map(|span| span as u128).iter().product::<u128>().ilog2() + 1
    }
}

fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn distance(a: Point, b: Point) -> i32 {
    difference(a, b).into_iter().map(i32::abs).fold(0, i32::max)
}

struct Coder<'a> {
    survey: &'a Survey,
    level: usize,
    bits: Bits,
    last_run: Option<usize>,
}

impl Coder<'_> {
    /// Codes and removes runs of points until no more than `keep` are left.
    fn take_runs(&mut self, waiting: &mut Vec<Point>, keep: usize) {
        let Self { survey, level, ref mut bits, ref mut last_run } = *self;
        let (spans, full_bits, reach) = (survey.spans(), survey.bits(), SPANS[level] / 2);
        let mut points = &waiting[..];
        while points.len() > keep {
            // A run starts from its second atom and goes on from its first, which suits the O, H, H of water.
            let link = |n: usize| match n {
                0 => (points[0], points[1]),
                1 => (points[2], points[0]),
                _ => (points[n + 1], points[n]),
            };
            let links = (0..LONGEST_RUN.min(points.len() - 1)).map(link);
            let run = links.clone().take_while(|&(to, from)| distance(to, from) < reach).count();
            let full = difference(points[usize::from(run > 0)], survey.low);
            if spans.iter().any(|&span| span > 0xff_ffff) {
                (0..3).for_each(|k| bits.push(full[k] as u32, spans[k].ilog2() + 1));
            } else {
                bits.push_point(full, spans, full_bits);
            }
            if last_run.replace(run) == Some(run) {
                bits.push(0, 1);
            } else {
                bits.push(1, 1);
                // The remainder of 1 says that the level stays as it is.
                bits.push(3 * run as u32 + 1, 5);
            }
            for (to, from) in links.take(run) {
                bits.push_point(difference(to, from).map(|d| d + reach), [SPANS[level]; 3], FEWEST_BITS + level as u32);
            }
            points = &points[run + 1..];
        }
        waiting.drain(..waiting.len() - points.len());
    }
}

/// A stream of bits, the most significant first.
#[derive(Default)]
struct Bits {
    bytes: Vec<u8>,
    pending: u64,
    count: u32,
}

impl Bits {
    fn push(&mut self, value: u32, width: u32) {
        self.pending = self.pending << width | u64::from(value);
        self.count += width;
        while self.count >= 8 {
            self.count -= 8;
            self.bytes.push((self.pending >> self.count) as u8);
        }
    }

    /// Three digits as one number of mixed radix, whose lowest byte goes first.
    fn push_point(&mut self, digits: Point, radices: Point, width: u32) {
        let number = (0..3).fold(0, |number, k| number * radices[k] as u128 + digits[k] as u128);
        for (byte, from) in number.to_le_bytes().into_iter().zip((0..width).step_by(8)) {
            self.push(byte.into(), (width - from).min(8));
        }
    }
}
