use tsubu_model::Dual;
use tsubu_model::manybody::{AnalyticMetal, Embedding, METAL_FORMS, Tersoff, TersoffParameters};

use crate::{CUTOFF, Case, UNITS, assert_close, assert_slope, check, make, square};

/// The energy of an atom with twelve neighbours at `r`.
fn close_packed(metal: &AnalyticMetal, r: Dual) -> Dual {
    6.0 * metal.pair.as_ref().unwrap().at(r) + Embedding::NegativeRoot.energy(12.0 * metal.density.at(r))
}

#[rustfmt::skip]
const METALS: &[Case] = &[
    ("finnis-sinclair", &[1.2, -0.3, 0.05, 3.4, 1.8, 3.6, 1.8], |r| {
        let pair = square((r - 3.4).min(0.0)) * (1.2 - 0.3 * r + 0.05 * r * r);
        6.0 * pair - 1.8 * (12.0 * (square(r - 3.6) + 0.5 * (r - 3.6).powi(3))).sqrt()
    }),
    ("extended-finnis-sinclair", &[4.0, -3.0, 0.5, 0.1, 0.02, 3.3, 1.8, 4.1, 0.15], |r| {
        let pair = square((r - 3.3).min(0.0)) * (4.0 - 3.0 * r + 0.5 * r * r + 0.1 * r.powi(3) + 0.02 * r.powi(4));
        6.0 * pair - 1.8 * (12.0 * (square(r - 4.1) + 0.0225 * (r - 4.1).powi(4))).sqrt()
    }),
    ("sutton-chen", &[0.7, 4.05, 7.0, 6.0, 16.4], |r| 0.7 * (6.0 * (4.05 / r).powi(7) - 16.4 * (12.0 * (4.05 / r).powi(6)).sqrt())),
    ("gupta", &[0.12, 2.8, 8.6, 1.3, 2.5], |r| {
        1.44 * (-8.6 * (r / 2.8 - 1.0)).exp() - 1.3 * (12.0 * (-5.0 * (r / 2.8 - 1.0)).exp()).sqrt()
    }),
];

#[test]
fn metals_follow_their_formulas() {
    check(METAL_FORMS, METALS, &[2.5, 3.5], UNITS.length, close_packed);
}

#[test]
fn a_metal_s_tails_are_its_integrals() {
    for &(name, numbers, _) in &METALS[2..] {
        let metal = make(METAL_FORMS, name, numbers);
        for function in [metal.pair.unwrap(), metal.density] {
            let (cutoff, points) = (CUTOFF * UNITS.length, 5000.0);
            let radii = (0..5000).map(|k| cutoff * points / (f64::from(k) + 0.5));
            let terms = radii.map(|r| (r, function.form.energy(Dual::variable(r)) * r.powi(4) / (cutoff * points)));
            let (energy, virial) = terms.fold((0.0, 0.0), |(e, w), (r, f)| (e + f.value, w + r * f.slope));
            assert_close(name, function.tail, energy, 1e-6);
            assert_close(name, function.virial_tail(), virial, 1e-6);
        }
    }
}

/// From Tersoff, "Modeling solid-state chemistry: Interatomic potentials for multicomponent systems", in eV and Å.
const SILICON: [f64; 11] = [1830.8, 2.4799, 471.18, 1.7322, 2.7, 3.0, 1.1e-6, 0.78734, 1.0039e5, 16.217, -0.59825];
const CARBON: [f64; 11] = [1393.6, 3.4879, 346.7, 2.2119, 1.8, 2.1, 1.5724e-7, 0.72751, 38049.0, 4.3484, -0.57058];

/// The energy per atom of a zinc blende crystal.
fn tetrahedral(tersoff: &Tersoff, r: Dual) -> Dual {
    let atom = |i, j| {
        let p = tersoff.pair(i, j).unwrap();
        4.0 * p.energy(r, 3.0 * p.crowding(r, r, Dual::constant(-1.0 / 3.0)))
    };
    0.5 * (atom(0, 1) + atom(1, 0))
}

#[test]
fn tersoff_crystals_have_their_published_energies_and_lattice_constants() {
    for (elements, chi, constant, cohesion) in
        [([SILICON; 2], 1.0, 5.432, 4.63), ([CARBON; 2], 1.0, 3.566, 7.37), ([SILICON, CARBON], 0.9776, 4.32, 6.165)]
    {
        let tersoff = Tersoff::mixed(&elements.map(|e| Some(TersoffParameters::element(e))), |_, _| (chi, 1.0));
        let at = |constant: f64| tetrahedral(&tersoff, Dual::variable(constant * 3f64.sqrt() / 4.0));
        assert_close("cohesion", at(constant).value, -cohesion, 1e-3);
        assert!(at(constant - 0.01).slope < 0.0 && at(constant + 0.01).slope > 0.0);
    }
}

#[test]
fn tersoff_slopes_are_those_of_the_energy() {
    let p = TersoffParameters { lambda3: 1.3, m: 3, ..TersoffParameters::element(SILICON) };
    let energy = |[r_ij, r_ik, cosine]: [Dual; 3]| p.energy(r_ij, p.crowding(r_ij, r_ik, cosine));
    for point in [[2.3, 2.4, -0.3], [2.9, 2.8, 0.9], [2.95, 1.0, 0.9]] {
        for k in 0..3 {
            assert_slope("tersoff", point[k], |x| {
                energy([0, 1, 2].map(|n| if n == k { x } else { Dual::constant(point[n]) }))
            });
        }
    }
}
