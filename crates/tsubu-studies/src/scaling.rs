//! A model of the step on more ranks than there are, with its counts of messages and bytes checked against real runs.
//!
//! In a periodic system of even density the parts depend on the cell and not on the atoms. So `auto` divides a thin, even
//! sample of points in the whole cell, and halos are counted in points. The mesh is divided by the engine's own rule.

use tsubu_engine::reciprocal::Pencils;
use tsubu_engine::{Effort, Error, Margins, Phase};
use tsubu_forces::mesh::ROW_MULTIPLE;
use tsubu_model::{Bounds, Cell, Vec3};
use tsubu_parallel::partition::{Method, assign};

use crate::measure::{Layout, mean, median};
use crate::network::HALO_ATOM_BYTES;
use crate::report::{Table, row};
use crate::{Case, Report, Request, systems};

const ATOMS: f64 = 1e7;
/// The size of the runs that give costs and check counts.
const SAMPLE_ATOMS: f64 = 5e4;
/// The parts whose halos are counted.
const COUNTED_PARTS: usize = 64;
/// What a rebuild sends for a halo atom: its share of an offer of a cluster, and of the answer.
const OFFER_BYTES: f64 = 55.0;
/// What every rank learns of every other at a rebuild: a box.
const BOX_BYTES: f64 = 48.0;

/// What the mean rank sends in a step without a rebuild.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sent {
    pub messages: f64,
    pub bytes: f64,
}

pub struct Counts {
    pub halo: Sent,
    pub mesh: Sent,
    /// All ranks over those that have a part of the Fourier transform.
    mesh_crowding: f64,
}

pub fn study(request: &Request) -> Result<Report, Error> {
    let cases = request.cases_or(|| Ok(vec![systems::argon("argon", 0.9), systems::water(0.9)?]))?;
    let network = request.network;
    let caption = "What the mean rank sends in a step without a rebuild: by the model, and in a real run";
    let mut checks =
        Table::new("check", caption, "system atoms ranks model_messages real_messages model_kilobytes real_kilobytes");
    let caption = format!("A step PREDICTED from the cost of an atom on one core, and {network}");
    let columns = "system atoms ranks messages kilobytes predicted_compute_ms predicted_halo_ms predicted_mesh_ms predicted_upkeep_ms \
                   predicted_step_ms predicted_efficiency";
    let mut predictions = Table::new("prediction", caption, columns);
    for case in cases {
        if case.system.cell.periodic() != [true; 3] {
            return Err(Error::Input(
                "the study `scaling` replicates the system, so give it a cell that is periodic in all three directions"
                    .into(),
            ));
        }
        let (sample, large) = (grown(&case, SAMPLE_ATOMS), grown(&case, ATOMS));
        let alone = Layout::one_core(request.simd).run(&sample, request.steps.unwrap_or(100))?;
        let mut collectives = 0.0;
        for ranks in [2, 4, 8, 12, 16] {
            let run = Layout { ranks, ..Layout::one_core(request.simd) }.run(&sample, 12)?;
            let usual =
                |count: fn(&Effort) -> u64| mean(run.by_step(|effort| count(effort) as f64).into_iter().map(median));
            let real = Sent {
                messages: usual(|effort| effort.traffic.messages_sent),
                bytes: usual(|effort| effort.traffic.bytes_sent),
            };
            let Counts { halo, mesh, .. } = count(&sample, ranks, run.margins);
            let (messages, bytes) = (halo.messages + mesh.messages, halo.bytes + mesh.bytes);
            row!(checks, case.name, sample.atoms(), ranks, messages, real.messages, 1e-3 * bytes, 1e-3 * real.bytes);
            collectives = run.mean(|effort| effort.traffic.collectives as f64);
        }

        let (growth, rebuilds) = (large.atoms() as f64 / sample.atoms() as f64, 1.0 / alone.margins.outer_steps);
        let (work, mesh_work) = (growth * alone.step_seconds(), growth * alone.phase_seconds(Phase::Mesh));
        for ranks in [64, 256, 1024, 4096] {
            let (Counts { halo, mesh, mesh_crowding }, many) = (count(&large, ranks, alone.margins), ranks as f64);
            let compute = (work + mesh_work * (mesh_crowding - 1.0)) / many;
            let [on_halo, on_mesh] = [halo, mesh].map(|sent| network.seconds(sent.messages, sent.bytes));
            // Offers, answers and migrants go to each neighbour. A global sum goes up a tree and down again.
            let rebuild =
                network.seconds(1.5 * halo.messages, halo.bytes * OFFER_BYTES / HALO_ATOM_BYTES + many * BOX_BYTES);
            let upkeep = rebuilds * rebuild + network.seconds(collectives * 2.0 * many.log2(), 0.0);
            let step = compute + on_halo + on_mesh + upkeep;
            let (messages, kilobytes) = (halo.messages + mesh.messages, 1e-3 * (halo.bytes + mesh.bytes));
            let ms = [compute, on_halo, on_mesh, upkeep, step].map(|seconds| 1e3 * seconds);
            row!(
                predictions,
                case.name,
                large.atoms(),
                ranks,
                messages,
                kilobytes,
                ms[0],
                ms[1],
                ms[2],
                ms[3],
                ms[4],
                work / many / step
            );
        }
    }
    Ok(Report::of([checks, predictions]))
}

/// Enough copies for so many atoms, in a cell as nearly cubic as may be.
fn grown(case: &Case, atoms: f64) -> Case {
    let (mut case, widths) = (case.clone().replicated([1; 3]), case.system.cell.widths());
    while (case.atoms() as f64) < atoms {
        let width = |axis: &usize| widths[*axis] * f64::from(case.system.copies[*axis]);
        let thinnest = (0..3).min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
        case.system.copies[thinnest] += 1;
    }
    case
}

/// Bonded terms that span ranks are left out.
pub fn count(case: &Case, ranks: usize, margins: Margins) -> Counts {
    let (cell, reach) = (case.system.whole_cell(), case.cutoff() + margins.outer);
    let points: Vec<Vec3> =
        (0..(128 * ranks).max(1 << 15)).map(|k| cell.wrapped(systems::scattered(k) * cell.vectors())).collect();
    let mut parts = vec![Vec::new(); ranks];
    // With no cutoff to speak of, points weigh alike, as atoms do at an even density.
    let owners = assign(Method::Auto, ranks, &cell, &points, case.cutoff().min(0.5 * spacing(&cell, points.len())));
    points.iter().zip(owners).for_each(|(&point, owner)| parts[owner as usize].push(point));
    let boxes: Vec<Bounds> = parts.iter().map(|part| Bounds::around(part.iter().copied())).collect();
    let counted: Vec<usize> = (0..ranks.min(COUNTED_PARTS)).map(|k| k * (ranks / COUNTED_PARTS + 1) % ranks).collect();

    let near = |own: usize, other: Bounds| cell.images_within(boxes[own], other, reach).next().is_some();
    let halo_of = |&own: &usize| {
        let neighbours: Vec<usize> = (0..ranks).filter(|&other| other != own && near(own, boxes[other])).collect();
        let inside =
            neighbours.iter().flat_map(|&other| &parts[other]).filter(|&&point| near(own, Bounds::around([point])));
        let atoms = inside.count() as f64 * case.atoms() as f64 / points.len() as f64;
        Sent { messages: 2.0 * neighbours.len() as f64, bytes: HALO_ATOM_BYTES * atoms }
    };
    let mut counts =
        Counts { halo: average(counted.iter().map(halo_of).collect()), mesh: Sent::default(), mesh_crowding: 1.0 };

    if let Some(plan) = case.ewald().filter(|plan| plan.mesh) {
        let pencils = Pencils::new(plan.parameters.grid, ranks);
        let pieces = |&own: &usize| pieces(&cell, &pencils, own, &parts[own], margins.travel, plan.parameters.order);
        let (pieces, transposes) = (average(counted.iter().map(pieces).collect()), transposes(&pencils));
        let many = ranks as f64;
        counts.mesh = Sent {
            messages: pieces.messages + transposes.messages / many,
            bytes: pieces.bytes + transposes.bytes / many,
        };
        counts.mesh_crowding = many / (pencils.slabs * pencils.columns) as f64;
    }
    counts
}

fn spacing(cell: &Cell, points: usize) -> f64 {
    (cell.vectors().determinant().abs() / points as f64).cbrt()
}

fn average(all: Vec<Sent>) -> Sent {
    Sent { messages: mean(all.iter().map(|sent| sent.messages)), bytes: mean(all.iter().map(|sent| sent.bytes)) }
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
    for (slab, column) in
        (0..pencils.slabs * pencils.columns).filter(|&rank| rank != own).filter_map(|rank| pencils.place(rank))
    {
        let inside = |covered: &[usize], range: std::ops::Range<usize>| {
            covered.iter().filter(|point| range.contains(point)).count()
        };
        let points = inside(&x, pencils.x(slab)) * y.len() * inside(&z, pencils.z(column));
        sent.messages += 2.0 * f64::from(points > 0);
        sent.bytes += 2.0 * (points * size_of::<f32>()) as f64;
    }
    sent
}

/// Of all ranks together. The half spectrum is traded among slabs and among columns, there and back.
fn transposes(pencils: &Pencils) -> Sent {
    let ([x, y, z], slabs, columns) = (pencils.grid, pencils.slabs as f64, pencils.columns as f64);
    let spectrum = (x * (y / 2 + 1) * z.next_multiple_of(ROW_MULTIPLE) * 2 * size_of::<f32>()) as f64;
    let leaving = (1.0 - 1.0 / slabs) + (1.0 - 1.0 / columns);
    Sent { messages: 2.0 * slabs * columns * (slabs + columns - 2.0), bytes: 2.0 * spectrum * leaving }
}
