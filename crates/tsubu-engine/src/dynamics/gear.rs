//! Gear's fifth-order predictor-corrector for second-order equations, as in Allen and Tildesley, "Computer Simulation of
//! Liquids". Atoms carry dtⁿ/n! times the n-th derivative of their position, for n from 2 to 5.

use tsubu_model::Vec3;

use super::verlet::acceleration;
use crate::world::World;

/// For forces that do not depend on the velocities.
const CORRECTOR: [f64; 6] = [3.0 / 20.0, 251.0 / 360.0, 1.0, 11.0 / 18.0, 1.0 / 6.0, 1.0 / 60.0];

pub(crate) fn start(world: &mut World, timestep: f64) {
    world.domain.carried = vec![vec![Vec3::ZERO; world.domain.owned()]; 4];
    update(world, timestep, |series, second| series[2] = second);
}

/// Advances each atom's Taylor series by one step, through Pascal's triangle.
pub(crate) fn predict(world: &mut World, timestep: f64) {
    update(world, timestep, |series, _| {
        for lowest in 0..5 {
            for order in (lowest..5).rev() {
                series[order] += series[order + 1];
            }
        }
    });
}

pub(crate) fn correct(world: &mut World, timestep: f64) {
    update(world, timestep, |series, second| {
        let error = second - series[2];
        series.iter_mut().zip(CORRECTOR).for_each(|(term, weight)| *term += error * weight);
    });
}

/// Calls `change` with each atom's series, and the second-order term that its force gives.
fn update(world: &mut World, timestep: f64, change: impl Fn(&mut [Vec3; 6], Vec3) + Sync) {
    let (pool, catalog, domain) = (&world.machine.pool, &world.catalog, &mut world.domain);
    let (kinds, forces) = (&domain.kinds, &domain.forces);
    let columns = [&mut domain.positions, &mut domain.velocities].into_iter().chain(&mut domain.carried);
    let mut columns = columns.map(|column| pool.shares(&mut column[..kinds.len()]));
    let mut columns: [_; 6] = std::array::from_fn(|_| columns.next().expect("`start` has made four more"));
    let parts = (0..pool.threads()).map(|_| columns.each_mut().map(|shares| shares.next().unwrap_or_default()));
    pool.each(parts, |_, mut parts| {
        let (start, count) = (parts[0].0, parts[0].1.len());
        for atom in 0..count {
            let mut series = parts.each_ref().map(|(_, part)| part[atom]);
            series[1] *= timestep;
            let acceleration = acceleration(catalog.kind(kinds[start + atom]), forces[start + atom]);
            change(&mut series, acceleration * (0.5 * timestep * timestep));
            series[1] *= 1.0 / timestep;
            parts.iter_mut().zip(series).for_each(|((_, part), term)| part[atom] = term);
        }
    });
}
