use std::f64::consts::PI;

use tsubu_model::bonded::*;
use tsubu_model::table::Table;
use tsubu_model::{Dual, Vec3};

use crate::{Case, UNITS, assert_close, assert_slope, check, make, rad, square};

fn restrained(x: f64) -> f64 {
    if x.abs() < 0.1 { 100.0 * x * x } else { 1.0 + 20.0 * (x.abs() - 0.1) }
}

fn quartic(x: f64) -> f64 {
    15.0 * x * x - 10.0 * x.powi(3) + 20.0 * x.powi(4)
}

#[test]
fn bonds_follow_their_formulas() {
    #[rustfmt::skip]
    let cases: &[Case] = &[
        ("harmonic", &[300.0, 1.5], |r| 150.0 * square(r - 1.5)),
        ("morse", &[80.0, 1.5, 1.9], |r| 80.0 * (square(1.0 - (-1.9 * (r - 1.5)).exp()) - 1.0)),
        ("12-6", &[2600.0, 460.0], |r| 2600.0 / r.powi(12) - 460.0 / r.powi(6)),
        ("lennard-jones", &[20.0, 1.3], |r| 80.0 * ((1.3 / r).powi(12) - (1.3 / r).powi(6))),
        ("restrained", &[200.0, 1.5, 0.1], |r| restrained(r - 1.5)),
        ("quartic", &[30.0, 1.5, -30.0, 80.0], |r| quartic(r - 1.5)),
        ("buckingham", &[9e3, 0.28, 60.0], |r| 9e3 * (-r / 0.28).exp() - 60.0 / r.powi(6)),
        ("fene", &[30.0, 2.0, 0.3], |r| -60.0 * (1.0 - square((r - 0.3) / 2.0)).ln()),
        ("mm3", &[9.0, 1.5], |r| 9.0 * square(r - 1.5) * (1.0 - 2.55 * (r - 1.5) + 7.0 / 12.0 * square(2.55 * (r - 1.5)))),
        ("cubic", &[9.0, 1.5, -2.0], |r| 9.0 * square(r - 1.5) - 18.0 * (r - 1.5).powi(3)),
        ("gromos", &[8.0, 1.5], |r| 2.0 * square(r * r - 2.25)),
    ];
    check(BOND_FORMS, cases, &[1.2, 1.55, 1.9], UNITS.length, BondForm::energy);
    assert_eq!(make(BOND_FORMS, "fene", &[30.0, 2.0]).energy(Dual::variable(0.21)).value, f64::INFINITY);
}

#[test]
fn forms_without_a_name_follow_their_formulas() {
    let flat = BondForm::FlatBottomed { k: 2.0, low: 1.0, high: 2.0, linear_from: 3.0 };
    for (r, expected) in [(0.5, 0.25), (1.5, 0.0), (2.5, 0.25), (4.0, 3.0)] {
        assert_close("flat", flat.energy(Dual::constant(r)).value, expected, 1e-12);
        assert_slope("flat", r, |r| flat.energy(r));
    }
    let morse = BondForm::Morse { depth: 8.0, steepness: 2f64.ln(), length: 1.0 };
    assert_close("morse", morse.energy(Dual::constant(2.0)).value, 2.0, 1e-12);
    assert_slope("morse", 2.0, |r| morse.energy(r));
    let flat = DihedralForm::FlatBottomed { k: 2.0, angle: 3.0, width: 0.1 };
    assert_close("across the seam", flat.energy(Dual::constant(3.6 - 2.0 * PI)).value, 0.25, 1e-12);
    assert_slope("across the seam", -2.7, |phi| flat.energy(phi));
    let values: Vec<f64> = (0..72).map(|k| rad(5.0 * f64::from(k) - 180.0).sin()).collect();
    let table = DihedralForm::Table(Table::periodic(-PI, rad(5.0), &values).into());
    for phi in [-3.13, 0.4, 3.13] {
        assert_close("table", table.energy(Dual::variable(phi)).slope, phi.cos(), 1e-5);
    }
}

const R1: f64 = 1.1;
const R2: f64 = 1.7;
const A: f64 = 110.0 * PI / 180.0;

fn span(t: f64) -> f64 {
    (Vec3::new(R1, 0.0, 0.0) - Vec3::new(t.cos(), t.sin(), 0.0) * R2).norm()
}

#[test]
fn angles_follow_their_formulas() {
    fn truncated() -> f64 {
        (-(R1.powi(8) + R2.powi(8)) / 256.0).exp()
    }
    fn screened() -> f64 {
        (-R1 / 2.0 - R2 / 3.0).exp()
    }
    #[rustfmt::skip]
    let cases: &[Case] = &[
        ("harmonic", &[90.0, 110.0], |t| 45.0 * square(t - A)),
        ("quartic", &[30.0, 110.0, -30.0, 80.0], |t| quartic(t - A)),
        ("truncated-harmonic", &[90.0, 110.0, 2.0], |t| 45.0 * square(t - A) * truncated()),
        ("screened-harmonic", &[90.0, 110.0, 2.0, 3.0], |t| 45.0 * square(t - A) * screened()),
        ("screened-vessal", &[8.0, 110.0, 2.0, 3.0], |t| square(square(A - PI) - square(t - PI)) / square(A - PI) * screened()),
        ("truncated-vessal", &[3.0, 110.0, 2.0, 2.0], |t| {
            3.0 * square(t - A) * (square(t * (t + A - 2.0 * PI)) + PI * (A - PI).powi(3)) * truncated()
        }),
        ("harmonic-cosine", &[90.0, 110.0], |t| 45.0 * square(t.cos() - A.cos())),
        ("cosine", &[12.0, 110.0, 3.0], |t| 12.0 * (1.0 + (3.0 * t - A).cos())),
        ("mm3-stretch-bend", &[5.0, 110.0, 1.0, 1.5], |t| 0.1 * (t - A)),
        ("stretch-stretch", &[5.0, 1.0, 1.5], |_| 0.1),
        ("stretch-bend", &[5.0, 110.0, 1.0], |t| 0.5 * (t - A)),
        ("compass", &[5.0, 3.0, 2.0, 110.0, 1.0, 1.5], |t| 0.1 + 0.7 * (t - A)),
        ("mm3", &[9.0, 110.0], |t| {
            let d = t - A;
            9.0 * d * d * (1.0 - 0.014 * d + 5.6e-5 * d * d - 7e-7 * d.powi(3) + 2.2e-8 * d.powi(4))
        }),
        ("kky", &[4.0, 110.0, 2.0, 1.1], |t| 8.0 * square((t - A).sin()) / (2.0 * (1.0 + 1.2f64.exp())).sqrt()),
        ("hydrogen-bond", &[9.0, 2.75], |t| 9.0 * t.cos().powi(4) * (5.0 * (2.75 / span(t)).powi(12) - 6.0 * (2.75 / span(t)).powi(10))),
        ("restricted", &[90.0, 110.0], |t| 45.0 * square((t.cos() - A.cos()) / t.sin())),
        ("linear", &[4.0, 0.3], |t| 2.0 * (square(0.3 * R1 + 0.7 * R2 * t.cos()) + square(0.7 * R2 * t.sin()))),
        ("bond-angle", &[5.0, 1.0, 1.5, 2.0], |t| 1.5 * (span(t) - 2.0)),
    ];
    let [r1, r2] = [R1, R2].map(|r| Dual::constant(r * UNITS.length));
    check(ANGLE_FORMS, cases, &[1.2, 2.0, 2.9], 1.0, |form, theta| form.energy(theta, [r1, r2]));
    for &(name, numbers, _) in cases {
        let (form, theta) = (make(ANGLE_FORMS, name, numbers), Dual::constant(2.2));
        assert_slope(name, r1.value, |r| form.energy(theta, [r, r2]));
        assert_slope(name, r2.value, |r| form.energy(theta, [r1, r]));
        assert_eq!(form.depends_on_legs(), form.energy(theta, [Dual::variable(r1.value), r2]).slope != 0.0, "{name}");
    }
    assert_eq!(make(ANGLE_FORMS, "hbnd", &[9.0, 2.75]).energy(Dual::variable(3.0), [r2, r2]), Dual::ZERO);
}

#[test]
fn dihedrals_follow_their_formulas() {
    fn triple(p: f64) -> f64 {
        0.5 * (1.7 * (1.0 + p.cos()) - 0.6 * (1.0 - (2.0 * p).cos()) + 2.1 * (1.0 + (3.0 * p).cos()))
    }
    fn series(p: f64, coefficients: [f64; 6]) -> f64 {
        (0..).zip(coefficients).map(|(n, c)| c * p.cos().powi(n)).sum()
    }
    #[rustfmt::skip]
    let cases: &[Case] = &[
        ("cosine", &[1.4, 110.0, 3.0], |p| 1.4 * (1.0 + (3.0 * p - A).cos())),
        ("harmonic", &[3.0, 110.0], |p| 1.5 * square((p - A).sin().atan2((p - A).cos()))),
        ("harmonic-cosine", &[3.0, 110.0], |p| 1.5 * square(p.cos() - A.cos())),
        ("triple-cosine", &[1.7, -0.6, 2.1], triple),
        ("ryckaert-bellemans", &[2.0], |p| 2.0 * series(p, [1.116, -1.462, -1.578, 0.368, 3.156, 3.788])),
        ("fluorinated", &[1.0], |p| series(p, [3.55, -2.78, -3.56, -1.64, 7.13, 12.84]) + 9.67 * (-56.0 * square(p.abs() - PI)).exp()),
        ("opls", &[0.3, 1.7, -0.6, 2.1, 110.0], |p| 0.3 + triple(p - A)),
        ("cosine-powers", &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], |p| series(p, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0])),
        ("restricted", &[3.0, 110.0], |p| 1.5 * square((p.cos() - A.cos()) / p.sin())),
    ];
    check(DIHEDRAL_FORMS, cases, &[-3.0, -0.7, 1.1, 3.0], 1.0, DihedralForm::energy);
}

#[test]
fn inversions_follow_their_formulas() {
    let cases: &[Case] = &[
        ("harmonic", &[2.0, 12.0], |p| square(p - rad(12.0))),
        ("harmonic-cosine", &[2.0, 12.0], |p| square(p.cos() - rad(12.0).cos())),
        ("planar", &[1.5], |p| 1.5 * (1.0 - p.cos())),
        ("extended-planar", &[3.0, 2.0, 12.0], |p| 1.5 * (1.0 - (2.0 * p - rad(12.0)).cos())),
        ("calcite", &[3.0, 5.0], |u| 3.0 * square(10.0 * u) + 5.0 * (10.0 * u).powi(4)),
    ];
    check(INVERSION_FORMS, cases, &[0.05, 0.9], 1.0, InversionForm::energy);
}

#[test]
fn anchors_follow_their_formulas() {
    let cases: &[Case] = &[
        ("harmonic", &[5.0], |d| 2.5 * d * d),
        ("restrained", &[200.0, 0.1], restrained),
        ("quartic", &[30.0, -30.0, 80.0], quartic),
    ];
    check(ANCHOR_FORMS, cases, &[0.05, 0.7], UNITS.length, |form, d| form.energy([0.6 * d, Dual::ZERO, -0.8 * d]));
    for &(name, numbers, _) in cases {
        assert_eq!(make(ANCHOR_FORMS, name, numbers).energy_and_force(Vec3::ZERO), (0.0, Vec3::ZERO));
    }
    let cylinder = |radius| AnchorForm::FlatBottomed { k: 2.0, radius, axes: [true, false, true] };
    let at = Vec3::new(0.0, 9.0, 2.0);
    assert_eq!(cylinder(1.0).energy_and_force(at), (1.0, Vec3::new(0.0, 0.0, -2.0)));
    assert_eq!(cylinder(-3.0).energy_and_force(at), (1.0, Vec3::new(0.0, 0.0, 2.0)));
    assert_eq!([3.0, -1.0].map(|radius| cylinder(radius).energy_and_force(at).0), [0.0; 2]);
}
