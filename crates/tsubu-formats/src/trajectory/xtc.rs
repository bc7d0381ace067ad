//! GROMACS's compressed trajectory. The coding needs the extent of a frame first, so one frame is held in memory.
//!
//! Positions are rounded to integers and stored in runs: one atom in full, then up to eight as small differences.

use std::io;

use tsubu_model::frame::FramePiece;

use super::Sink;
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

type Point = [i32; 3];

pub(super) struct Xtc {
    precision: f32,
    points: Vec<Point>,
}

/// What an atom takes if none is close to the one before, in a cube with ten atoms per nm³.
pub(super) fn bytes_per_atom(atoms: u64, precision: f32) -> u64 {
    let bits = (atoms as f64 / 10.0 * f64::from(precision).powi(3)).log2() + 2.0;
    if atoms <= MOST_UNCOMPRESSED { 12 } else { (bits / 8.0).ceil().clamp(1.0, 13.0) as u64 }
}

impl Xtc {
    pub fn new(precision: f32) -> Self {
        Self { precision, points: Vec::new() }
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
        self.points.clear();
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
            self.points.push(scaled.map(|x| (x + 0.5f64.copysign(x)) as i32));
        }
        Ok(())
    }

    fn end(&mut self, sink: &mut Sink, frame: &Frame) -> io::Result<()> {
        if frame.header.atoms <= MOST_UNCOMPRESSED {
            return Ok(());
        }
        let extent = Extent::of(&self.points);
        let level = cheapest_level(&self.points, extent.bits());
        let body = compress(&self.points, &extent, level);
        let mut bytes = self.precision.to_be_bytes().to_vec();
        bytes.extend([extent.low, extent.high].as_flattened().iter().flat_map(|bound| bound.to_be_bytes()));
        bytes.extend((FEWEST_BITS + level as u32).to_be_bytes());
        bytes.extend(&(body.len() as u64).to_be_bytes()[if frame.header.atoms > MOST_IN_1995 { 0 } else { 4 }..]);
        let padding = body.len().next_multiple_of(4) - body.len();
        [&bytes[..], &body, &[0; 3][..padding]].into_iter().try_for_each(|part| sink.append(part))
    }
}

struct Extent {
    low: Point,
    high: Point,
}

impl Extent {
    fn of(points: &[Point]) -> Self {
        let bound = |pick: fn(i32, i32) -> i32| {
            points.iter().fold(points[0], |bound, point| [0, 1, 2].map(|k| pick(bound[k], point[k])))
        };
        Self { low: bound(i32::min), high: bound(i32::max) }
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

/// The index into [`SPANS`] that is likely to make the frame shortest.
fn cheapest_level(points: &[Point], full_bits: u32) -> usize {
    let mut needing = [0u64; SPANS.len() + 1];
    for three in points.windows(3) {
        let nearest = distance(three[2], three[1]).min(distance(three[2], three[0]));
        needing[SPANS.partition_point(|span| span / 2 <= nearest)] += 1;
    }
    // An atom in full also costs a flag, and often a new length of run.
    let saving = |level: usize| u64::from(full_bits + 4).saturating_sub(u64::from(FEWEST_BITS) + level as u64);
    let saved = |&level: &usize| needing[..=level].iter().sum::<u64>() * saving(level);
    (0..SPANS.len()).rev().max_by_key(saved).unwrap_or(0)
}

fn compress(mut points: &[Point], extent: &Extent, level: usize) -> Vec<u8> {
    let (spans, full_bits, reach) = (extent.spans(), extent.bits(), SPANS[level] / 2);
    let mut bits = Bits::default();
    let mut last_run = None;
    while !points.is_empty() {
        // A run starts from its second atom and goes on from its first, which suits the O, H, H of water.
        let link = |n: usize| match n {
            0 => (points[0], points[1]),
            1 => (points[2], points[0]),
            _ => (points[n + 1], points[n]),
        };
        let links = (0..LONGEST_RUN.min(points.len() - 1)).map(link);
        let run = links.clone().take_while(|&(to, from)| distance(to, from) < reach).count();
        let full = difference(points[usize::from(run > 0)], extent.low);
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
    bits.push(0, 7);
    bits.bytes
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
