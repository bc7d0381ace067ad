//! The check in the cosgene space-decomposition design: however space is cut into cells and dealt to ranks, 1,000 steps end
//! at the same energy.

use tsubu_engine::Error;
use tsubu_model::settings::CellGrid;
use tsubu_model::{Bounds, Vec3};
use tsubu_parallel::partition::Method;
use tsubu_simd::Precision;

use crate::measure::{Layout, advance};
use crate::report::{Table, row};
use crate::{Report, Request, systems};

pub fn study(request: &Request) -> Result<Report, Error> {
    let mut case = request.case_or(|| Ok(systems::argon_in_a_wall()))?;
    let (steps, cell) = (request.steps.unwrap_or(1000), case.system.whole_cell());
    let atoms = Bounds::around(case.start_positions().into_iter().map(|position| cell.wrapped(position)));
    let around = Bounds { low: atoms.low - Vec3::splat(0.1), high: atoms.high + Vec3::splat(0.1) };
    let bounds = case.settings.cell_grid.map_or(around, |grid| grid.bounds);

    let caption = format!(
        "{} atoms after {steps} steps in double precision: energies, their relative difference from one cell's, and what all \
         ranks have sent",
        case.atoms()
    );
    let mut table =
        Table::new("agreement", caption, "cells ranks total_energy potential_energy difference messages kilobytes");
    let mut one_cell = None;
    for (divisions, ranks) in [(1, 1), (2, 2), (4, 2), (4, 8)] {
        case.settings.cell_grid = Some(CellGrid { bounds, divisions: [divisions; 3] });
        let layout =
            Layout { ranks, precision: Precision::Double, method: Method::Space, ..Layout::one_core(request.simd) };
        let ends = layout.simulate(&case, |simulation| {
            simulation.begin()?;
            (0..steps).try_for_each(|_| advance(simulation))?;
            Ok((simulation.observe()?, simulation.effort().traffic))
        })?;
        let (potential, kinetic) = (ends[0].0.potential(), ends[0].0.kinetic);
        let difference = (potential / *one_cell.get_or_insert(potential) - 1.0).abs();
        let (messages, bytes) =
            ends.iter().fold((0, 0), |sum, (_, sent)| (sum.0 + sent.messages_sent, sum.1 + sent.bytes_sent));
        row!(table, divisions.pow(3), ranks, potential + kinetic, potential, difference, messages, bytes / 1000);
    }
    Ok(Report::of([table]))
}
