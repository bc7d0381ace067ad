//! What ranks send in a step, counted without running them. Bonded terms that span ranks are left out.
//!
//! In a periodic system of even density the parts depend on the cell and not on the atoms. So `auto` divides a thin, even
//! sample of points in the whole cell, and halos are counted in points. The mesh is divided by the engine's own rule.

use tsubu_engine::Margins;
use tsubu_engine::reciprocal::Pencils;
use tsubu_forces::mesh::ROW_MULTIPLE;
use tsubu_forces::pair::cost::ListShape;
use tsubu_model::{Bounds, Cell, Vec3};
use tsubu_parallel::partition::assign_evenly;

use crate::measure::mean;
use crate::{Case, HALO_ATOM_BYTES, systems};

/// The parts whose messages are counted.
const COUNTED_PARTS: usize = 64;

/// What the mean rank sends in a step without a rebuild.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    pub messages: f64,
    pub bytes: f64,
}

impl Sent {
    fn plus(self, other: Self) -> Self {
        Self { messages: self.messages + other.messages, bytes: self.bytes + other.bytes }
    }
}

pub struct Counts {
    pub halo: Sent,
    pub mesh: Sent,
    /// The ranks that take part in the Fourier transform, if there is one.
    pub fft_ranks: Option<usize>,
}

impl Counts {
    pub fn new(case: &Case, ranks: usize, margins: Margins) -> Self {
        let (cell, count) = (case.system.whole_cell(), (128 * ranks).max(1 << 15));
        let points: Vec<Vec3> = (0..count).map(|k| cell.wrapped(systems::scattered(k) * cell.vectors())).collect();
        let (owners, mut parts) = (assign_evenly(ranks, &cell, &points, case.cutoff()), vec![Vec::new(); ranks]);
        points.iter().zip(owners).for_each(|(&point, owner)| parts[owner as usize].push(point));
        let boxes: Vec<Bounds> = parts.iter().map(|part| Bounds::around(part.iter().copied())).collect();
        let average = |sent_by: &dyn Fn(usize) -> Sent| {
            let counted = (0..ranks.min(COUNTED_PARTS)).map(|k| k * (ranks / COUNTED_PARTS + 1) % ranks);
            let all: Vec<Sent> = counted.map(sent_by).collect();
            Sent {
                messages: mean(all.iter().map(|sent| sent.messages)),
                bytes: mean(all.iter().map(|sent| sent.bytes)),
            }
        };

        let atoms_per_point = case.atoms() as f64 / count as f64;
        let halo_of = |own: usize, list: &ListShape| {
            let is_near =
                |other: Bounds| cell.images_within(boxes[own], other, list.cutoff + margins.outer).next().is_some();
            let neighbours: Vec<usize> = (0..ranks).filter(|&other| other != own && is_near(boxes[other])).collect();
            let theirs = neighbours.iter().flat_map(|&other| &parts[other]);
            let atoms = theirs.filter(|&&point| is_near(Bounds::around([point]))).count() as f64 * atoms_per_point;
            Sent { messages: 2.0 * neighbours.len() as f64, bytes: HALO_ATOM_BYTES * atoms * list.share }
        };
        let halo = case.lists().iter().map(|list| average(&|own| halo_of(own, list))).fold(Sent::default(), Sent::plus);
        let Some(plan) = case.ewald().filter(|plan| plan.mesh) else {
            return Self { halo, mesh: Sent::default(), fft_ranks: None };
        };
        let pencils = Pencils::new(plan.grid, ranks);
        let pieces = average(&|own| pieces(&cell, &pencils, own, &parts[own], margins.travel, plan.window.order));
        Self { halo, mesh: pieces.plus(transposes(&pencils, ranks)), fft_ranks: Some(pencils.count()) }
    }

    pub fn sent(&self) -> Sent {
        self.halo.plus(self.mesh)
    }
}

/// The mesh points that a part's atoms can reach go to the ranks that transform them, and come back as the potential.
fn pieces(cell: &Cell, pencils: &Pencils, own: usize, part: &[Vec3], travel: f64, order: usize) -> Sent {
    let bounds = Bounds::around(part.iter().map(|&point| point * cell.inverse()));
    let [x, y, z] = [0, 1, 2].map(|axis| {
        let (points, slack) = (pencils.grid[axis], travel / cell.widths()[axis] + 0.002);
        let [low, high] =
            [bounds.low[axis] - slack, bounds.high[axis] + slack].map(|end| (end * points as f64).floor() as i64);
        (low..high + order as i64)
            .take(points)
            .map(|point| point.rem_euclid(points as i64) as usize)
            .collect::<Vec<_>>()
    });
    let mut sent = Sent::default();
    let all = (0..pencils.slabs).flat_map(|slab| (0..pencils.columns).map(move |column| (slab, column)));
    for (slab, column) in all.filter(|&(slab, column)| pencils.rank(slab, column) != own) {
        let inside = |covered: &[usize], range: std::ops::Range<usize>| {
            covered.iter().filter(|point| range.contains(point)).count()
        };
        let points = inside(&x, pencils.x(slab)) * y.len() * inside(&z, pencils.z(column));
        sent.messages += 2.0 * f64::from(points > 0);
        sent.bytes += 2.0 * (points * size_of::<f32>()) as f64;
    }
    sent
}

/// The half spectrum is traded among slabs and among columns, there and back.
fn transposes(pencils: &Pencils, ranks: usize) -> Sent {
    let ([x, y, z], slabs, columns) = (pencils.grid, pencils.slabs as f64, pencils.columns as f64);
    let spectrum = (x * (y / 2 + 1) * z.next_multiple_of(ROW_MULTIPLE) * 2 * size_of::<f32>()) as f64;
    let leaving = (1.0 - 1.0 / slabs) + (1.0 - 1.0 / columns);
    let (messages, bytes) = (2.0 * slabs * columns * (slabs + columns - 2.0), 2.0 * spectrum * leaving);
    Sent { messages: messages / ranks as f64, bytes: bytes / ranks as f64 }
}
