use tsubu_model::Dual;
use tsubu_model::pair::{Formula, MixingRule, PAIR_FORMS, PairForm, Tabulated};
use tsubu_model::recipe::Recipe;
use tsubu_model::table::Table;

use crate::{CUTOFF, Case, UNITS, assert_close, assert_slope, check, make, square};

fn lj(epsilon: f64, sigma: f64, r: f64) -> f64 {
    4.0 * epsilon * ((sigma / r).powi(12) - (sigma / r).powi(6))
}

fn morse(r: f64) -> f64 {
    0.3 * (square(1.0 - (-1.2 * (r - 3.6)).exp()) - 1.0)
}

fn buckingham(r: f64) -> f64 {
    4e4 * (-r / 0.29).exp() - 480.0 / r.powi(6)
}

fn zbl(r: f64) -> f64 {
    let x = r * (6f64.powf(0.23) + 8f64.powf(0.23)) / (0.88534 * 0.529177210903);
    let terms: [(f64, f64); 4] = [(0.18175, 3.1998), (0.50986, 0.94229), (0.28022, 0.4029), (0.02817, 0.20162)];
    332.0637133 * 48.0 / r * terms.iter().map(|(b, c)| b * (-c * x).exp()).sum::<f64>()
}

fn blend(r: f64, outer: f64) -> f64 {
    let f = if r < 2.2 { 1.0 - (-(2.2 - r) / 0.3).exp() / 2.0 } else { (-(r - 2.2) / 0.3).exp() / 2.0 };
    f * zbl(r) + (1.0 - f) * outer
}

fn taper(r: f64) -> f64 {
    let (a, c) = (5.0, CUTOFF);
    let quadratic = 10.0 * a * a - 5.0 * c * a - 15.0 * r * a + c * c + 3.0 * r * c + 6.0 * r * r;
    if r < a { 1.0 } else { (c - r).powi(3) * quadratic / (c - a).powi(5) }
}

fn shifted_n_m(r: f64) -> f64 {
    let (n, m, g) = (11.0, 6.0, 7.0 / 3.6f64);
    let b = g * ((g.powf(m + 1.0) - 1.0) / (g.powf(n + 1.0) - 1.0)).powf(1.0 / (n - m));
    let part = |p: f64| b.powf(p) * (1.0 + (p / g - p - 1.0) / g.powf(p));
    let power = |p: f64| b.powf(p) * ((3.6 / r).powf(p) - g.powf(-p));
    let linear = n * m * (r / 7.0 - 1.0) * ((b / g).powf(n) - (b / g).powf(m));
    if r < 7.0 { 0.3 / (n * part(m) - m * part(n)) * (m * power(n) - n * power(m) + linear) } else { 0.0 }
}

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("lennard-jones", &[0.2, 3.2], |r| lj(0.2, 3.2, r)),
    ("12-6", &[4e5, 520.0], |r| 4e5 / r.powi(12) - 520.0 / r.powi(6)),
    ("cohesive-lennard-jones", &[0.25, 3.1, 0.6], |r| (3.1 / r).powi(12) - 0.6 * (3.1 / r).powi(6)),
    // With a range of 2 σ the paper's prefactor is 1.
    ("wang-frenkel", &[0.3, 3.2, 6.4], |r| 0.3 * (square(3.2 / r) - 1.0) * square((square(6.4 / r) - 1.0).max(0.0))),
    ("n-m", &[0.2, 10.0, 5.0, 3.6], |r| 0.04 * (5.0 * (3.6 / r).powi(10) - 10.0 * (3.6 / r).powi(5))),
    ("shifted-n-m", &[0.3, 11.0, 6.0, 3.6, 7.0], shifted_n_m),
    ("buckingham", &[4e4, 0.29, 480.0], buckingham),
    ("born-huggins-meyer", &[0.3, 3.1, 3.5, 350.0, 900.0], |r| 0.3 * (3.1 * (3.5 - r)).exp() - 350.0 / r.powi(6) - 900.0 / r.powi(8)),
    ("12-10", &[1e6, 1e5], |r| 1e6 / r.powi(12) - 1e5 / r.powi(10)),
    ("morse", &[0.3, 3.6, 1.2], morse),
    ("morse-12", &[0.3, 3.6, 1.2, 9e4], |r| morse(r) + 9e4 / r.powi(12)),
    ("wca", &[0.3, 3.0, 0.4], |r| if r < 3.767 { lj(0.3, 3.0, r - 0.4) + 0.3 } else { 0.0 }),
    ("dpd", &[1.5], |r| 0.75 * CUTOFF * square(1.0 - r / CUTOFF)),
    ("n-dpd", &[1.2, 6.0, 2.0, 6.0], |r| { let x = (1.0 - r / 6.0).max(0.0); 14.4 * x.powi(3) - 3.6 * x * x }),
    ("buffered-14-7", &[0.2, 3.6], |r| 0.2 * (1.07 / (r / 3.6 + 0.07)).powi(7) * (1.12 / ((r / 3.6).powi(7) + 0.12) - 2.0)),
    ("rydberg", &[260.0, -70.0, 0.7], |r| (260.0 - 70.0 * r) * (-r / 0.7).exp()),
    ("zbl", &[6.0, 8.0], zbl),
    ("zbl-morse", &[6.0, 8.0, 2.2, 0.3, 0.3, 3.6, 1.2], |r| blend(r, morse(r))),
    ("zbl-buckingham", &[6.0, 8.0, 2.2, 0.3, 4e4, 0.29, 480.0], |r| blend(r, buckingham(r))),
    ("tapered-lennard-jones", &[0.2, 3.2, 5.0], |r| lj(0.2, 3.2, r) * taper(r)),
    ("tapered-buckingham", &[4e4, 0.29, 480.0, 5.0], |r| buckingham(r) * taper(r)),
    ("tapered-12-6", &[4e5, 520.0, 5.0], |r| (4e5 / r.powi(12) - 520.0 / r.powi(6)) * taper(r)),
    ("gaussian", &[0.5, 3.0, 1.1], |r| -0.5 * (-square((r - 3.0) / 1.1)).exp()),
    ("stillinger-weber", &[50.0, 7.05, 0.6, 2.1, 4.0, 0.0, 1.8], |r| {
        if r < 3.78 { 352.5 * (0.6 * (2.1 / r).powi(4) - 1.0) * (2.1 / (r - 3.78)).exp() } else { 0.0 }
    }),
];

#[test]
fn pair_forms_follow_their_formulas() {
    check(PAIR_FORMS, CASES, &[1.9, 3.3, 5.7, 7.6], UNITS.length, |form, r| form.energy(r));
}

#[test]
fn the_shifted_n_m_form_keeps_its_well() {
    let well = make(PAIR_FORMS, "snm", &[0.3, 11.0, 6.0, 3.6, 7.0]).energy(Dual::variable(0.36));
    assert_close("depth", well.value, -0.3 * UNITS.energy, 1e-12);
    assert!(well.slope.abs() < 1e-10);
}

#[test]
fn parameters_that_would_divide_by_zero_are_refused() {
    let refusal = |name, numbers| Recipe::find(PAIR_FORMS, name).unwrap().from_file(numbers, UNITS, 0.8).unwrap_err();
    assert_eq!(refusal("buck", &[1.0]), "`rho` must be above zero");
    assert_eq!(refusal("nm", &[1.0, 6.0, 6.0, 3.0]), "`n` and `m` must differ");
    assert_eq!(refusal("mlj", &[1.0, 3.0, 9.0]), "the taper must start inside the cutoff");
}

#[test]
fn tables_follow_their_function_and_go_on_straight_below_it() {
    let values: Vec<f64> = (0..400).map(|k| (-0.5 - 0.01 * f64::from(k)).exp()).collect();
    for table in [Table::spline(0.5, 0.01, values.clone()), Table::five_point(0.5, 0.01, values)] {
        let form = Tabulated { table, range: 4.0, tail: [0.0; 2] };
        for r in [0.777, 2.0, 3.1234] {
            assert_close("value", form.energy(Dual::variable(r)).value, (-r).exp(), 1e-9);
            assert_close("slope", form.energy(Dual::variable(r)).slope, -(-r).exp(), 1e-7);
        }
        assert_close("below", form.energy(Dual::constant(0.0)).value, 1.5 * (-0.5f64).exp(), 1e-2);
        assert_slope("below", 0.2, |r| form.energy(r));
        assert_eq!(form.energy(Dual::variable(4.1)), Dual::ZERO);
    }
}

#[test]
fn a_formula_is_the_form_that_it_spells() {
    let parameters = [("A", 4e4), ("rho", 0.29)];
    let formula = Formula::new("A * exp(-r/rho) - 4.8e+2*r**-6 + 0 * sqrt(0)", &parameters, UNITS).unwrap();
    assert_close("formula", formula.energy(Dual::constant(0.33)).value / UNITS.energy, buckingham(3.3), 1e-12);
    assert_slope("formula", 0.33, |r| formula.energy(r));
    let value = |text| Formula::new(text, &[], UNITS).unwrap().energy(Dual::variable(0.3)).value / UNITS.energy;
    for (text, expected) in [("-r^2", -9.0), ("2^r^2", 512.0), ("12/r/2", 2.0), ("1-r-1", -3.0), ("step(r-4)", 0.0)] {
        assert_close(text, value(text), expected, 1e-12);
    }
}

#[test]
fn a_wrong_formula_says_where() {
    let deep = "(".repeat(999);
    let cases = [
        ("2*b", 2, "`b` has no value"),
        ("2 r", 2, "expected one of"),
        ("exq(r)", 0, "no function"),
        (&deep, 999, "expected a"),
    ];
    for (text, offset, message) in cases {
        let error = Formula::new(text, &[], UNITS).unwrap_err();
        assert!(error.offset == offset && error.message.contains(message), "{error:?}");
    }
}

#[test]
fn mixing_rules_keep_a_like_pair_and_give_their_means() {
    for &(name, rule) in MixingRule::NAMED {
        let (epsilon, sigma) = rule.mix((0.7, 0.3), (0.7, 0.3));
        assert_close(name, epsilon, 0.7, 1e-12);
        assert_close(name, sigma, 0.3, 1e-12);
        assert_eq!(rule.mix((0.0, 0.0), (0.7, 0.3)).0, 0.0);
    }
    use MixingRule::*;
    let expected = [
        (LorentzBerthelot, 2.0, 1.5),
        (FenderHalsey, 1.6, 1.5),
        (Geometric, 2.0, 2f64.sqrt()),
        (Halgren, 16.0 / 9.0, 1.8),
        (WaldmanHagler, 32.0 / 65.0, 32.5f64.powf(1.0 / 6.0)),
    ];
    for (rule, epsilon, sigma) in expected {
        let mixed = rule.mix((1.0, 1.0), (4.0, 2.0));
        assert_close("epsilon", mixed.0, epsilon, 1e-12);
        assert_close("sigma", mixed.1, sigma, 1e-12);
    }
}
