//! Every functional form against its formula as the manuals print it, and its slope against finite differences.

mod bonded;
mod external;
mod manybody;
mod pair;

use tsubu_model::Dual;
use tsubu_model::recipe::{FileUnits, Recipe};

/// Numbers are given in Å and kcal/mol, so that a parameter with the wrong dimension shows.
const UNITS: FileUnits = FileUnits { energy: 4.184, length: 0.1 };
const CUTOFF: f64 = 8.0;

/// A form's name, its parameters, and its energy written out in those units.
type Case = (&'static str, &'static [f64], fn(f64) -> f64);

fn make<Form>(recipes: &[Recipe<Form>], name: &str, numbers: &[f64]) -> Form {
    Recipe::find(recipes, name).unwrap().from_file(numbers, UNITS, CUTOFF * UNITS.length).unwrap()
}

#[track_caller]
fn assert_close(name: &str, found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * (expected.abs() + 1e-3), "{name}: {found} is not {expected}");
}

#[track_caller]
fn assert_slope(name: &str, x: f64, energy: impl Fn(Dual) -> Dual) {
    let at = |step: f64| energy(Dual::constant(x + step * 1e-5)).value;
    let difference = (8.0 * (at(1.0) - at(-1.0)) - at(2.0) + at(-2.0)) / 12e-5;
    assert_close(&format!("the slope of {name} at {x}"), energy(Dual::variable(x)).slope, difference, 1e-5);
}

/// Checks that there is a case for every recipe, and each case at `points`, which are in `unit`.
fn check<Form>(
    recipes: &[Recipe<Form>],
    cases: &[Case],
    points: &[f64],
    unit: f64,
    energy: impl Fn(&Form, Dual) -> Dual,
) {
    for recipe in recipes {
        let &(name, numbers, expected) = cases.iter().find(|case| case.0 == recipe.name).expect(recipe.name);
        let form = make(recipes, name, numbers);
        for &x in points {
            assert_close(name, energy(&form, Dual::constant(x * unit)).value / UNITS.energy, expected(x), 1e-8);
            assert_slope(name, x * unit, |x| energy(&form, x));
        }
    }
}

fn rad(degrees: f64) -> f64 {
    degrees.to_radians()
}

fn square(x: f64) -> f64 {
    x * x
}
