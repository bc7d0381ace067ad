//! Many-body energies from the model's formulas, over all pairs.

use std::f64::consts::PI;

use tsubu_forces::math::integrate;
use tsubu_model::bonded::InversionForm;
use tsubu_model::manybody::{Metal, MetalFunction};
use tsubu_model::{Cell, Dual, Mat3, System, Vec3};

/// A neighbour's index, its type, and the vector to it.
type Leg = (usize, usize, Vec3);

fn constant(x: f64) -> Dual {
    Dual::constant(x)
}

/// The energy after a small deformation, which the atoms beyond a metal's cutoff follow too.
pub fn energy(system: &System, deformation: Mat3) -> f64 {
    let (terms, positions) = (&system.topology.many_body, &system.positions);
    let types: Vec<usize> = system.topology.atoms().map(|atom| atom.atom_type as usize).collect();
    let mut stars: Vec<Vec<Leg>> = vec![Vec::new(); types.len()];
    let (cell, reach): (Cell, f64) = (system.cell, 1.01 * terms.cutoff());
    for (i, j) in (0..types.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let leg = cell.near_image(positions[j] - positions[i]);
        if leg.norm_squared() < reach * reach {
            stars[i].push((j, types[j], leg * deformation));
            stars[j].push((i, types[i], -leg * deformation));
        }
    }
    let tails: Vec<_> = terms.metals.iter().map(|metal| tails(system, metal, deformation.trace() / 3.0)).collect();

    let mut sum = 0.0;
    for (i, (legs, &centre)) in stars.iter().zip(&types).enumerate() {
        let at =
            |function: Option<&MetalFunction>, leg: Vec3| function.map_or(0.0, |f| f.at(constant(leg.norm())).value);
        let exclusions = &system.topology.molecules[0].exclusions;
        let counts = |leg: &&Leg| exclusions.binary_search(&[i.min(leg.0) as u32, i.max(leg.0) as u32]).is_err();
        for (metal, tails) in terms.metals.iter().zip(&tails) {
            let [mut pairs, mut density] = tails[centre];
            for &(_, other, leg) in legs.iter().filter(counts) {
                pairs += at(metal.pair(centre, other), leg);
                density += at(metal.density(centre, other), leg);
            }
            sum += 0.5 * pairs + metal.embedding(centre).map_or(0.0, |form| form.energy(constant(density)).value);
        }

        for (tersoff, &(j, partner, bond)) in terms.tersoff.iter().flat_map(|t| legs.iter().map(move |leg| (t, leg))) {
            let crowding = legs.iter().filter(|leg| leg.0 != j).filter_map(|&(_, third, leg)| {
                let [r_ij, r_ik, cos] = [bond.norm(), leg.norm(), bond.unit().dot(leg.unit())].map(constant);
                Some(tersoff.triplet(centre, partner, third)?.crowding(r_ij, r_ik, cos).value)
            });
            let zeta = constant(crowding.sum());
            sum += tersoff.pair(centre, partner).map_or(0.0, |pair| pair.energy(constant(bond.norm()), zeta).value);
        }

        let ends =
            |end: u32, cutoff: f64| legs.iter().filter(move |leg| leg.1 == end as usize && leg.2.norm() < cutoff);
        // Neighbours of one type are taken in order, so that each set counts once.
        let in_order = |a: &Leg, b: &Leg| a.1 != b.1 || a.0 < b.0;
        for term in terms.three_body.iter().filter(|term| term.centre as usize == centre) {
            for a in ends(term.ends[0], term.cutoff) {
                for b in ends(term.ends[1], term.cutoff).filter(|b| in_order(a, b)) {
                    let theta = a.2.cross(b.2).norm().atan2(a.2.dot(b.2));
                    sum += term.form.energy(constant(theta), [a.2.norm(), b.2.norm()].map(constant)).value;
                }
            }
        }
        for term in terms.four_body.iter().filter(|term| term.centre as usize == centre) {
            for a in ends(term.ends[0], term.cutoff) {
                for b in ends(term.ends[1], term.cutoff).filter(|b| in_order(a, b)) {
                    for c in ends(term.ends[2], term.cutoff).filter(|c| in_order(a, c) && in_order(b, c)) {
                        sum += inversion(&term.form, [a.2, b.2, c.2]);
                    }
                }
            }
        }
    }
    sum
}

/// For each type, the pair energy and the density from a continuum beyond the cutoff whose distances are stretched.
fn tails(system: &System, metal: &Metal, stretch: f64) -> Vec<[f64; 2]> {
    let beyond = |function: Option<&MetalFunction>| match (function, system.cell.volume()) {
        (Some(f), Some(volume)) if f.tail != 0.0 => {
            let shell = |r: f64| 4.0 * PI * r * r * f.form.energy(constant(stretch * r)).value;
            integrate(|x| shell(f.cutoff / x) * f.cutoff / (x * x), 0.0, 1.0) / volume
        }
        _ => 0.0,
    };
    let counts = system.type_counts();
    let sum = |part: &dyn Fn(usize) -> f64| counts.iter().enumerate().map(|(b, count)| count * part(b)).sum();
    (0..metal.types()).map(|a| [sum(&|b| beyond(metal.pair(a, b))), sum(&|b| beyond(metal.density(a, b)))]).collect()
}

fn inversion(form: &InversionForm, bonds: [Vec3; 3]) -> f64 {
    if form.depends_on_height() {
        return form.energy(constant(bonds[0].dot((bonds[1] - bonds[0]).cross(bonds[2] - bonds[0]).unit()))).value;
    }
    let angle = |k: usize| bonds[k].unit().dot(bonds[(k + 1) % 3].cross(bonds[(k + 2) % 3]).unit()).abs().asin();
    (0..3).map(|k| form.energy(constant(angle(k))).value / 3.0).sum()
}
