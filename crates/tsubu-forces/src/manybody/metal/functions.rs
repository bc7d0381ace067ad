//! A metal's pair energies and densities as fitted functions of r².
//!
//! Every function has cubics in the cache. Those of a single element also have polynomials that are picked from a vector
//! by a permutation, which is several times faster, for all but the rare pairs that come very close.

use tsubu_model::Dual;
use tsubu_model::manybody::{Metal, MetalFunction};
use tsubu_simd::polynomial::{CubicTables, Graded, LoadedGraded, Span};
use tsubu_simd::{Precision, Real, Simd, Vector, array_of};

use crate::list::Tile;

/// The functions between the atom i of a row and the atom j of a cluster.
pub(super) const PAIR: usize = 0;
pub(super) const DENSITY_AT_I: usize = 1;
pub(super) const DENSITY_AT_J: usize = 2;

/// Where the polynomials in registers start, in the crystal's spacings. A liquid's atoms hardly come closer.
const CLOSE: f64 = 0.77;

pub(super) struct Functions<R: Real> {
    /// The functions, and their forces over r.
    pub values: CubicTables<R>,
    pub forces: CubicTables<R>,
    types: usize,
    /// For each pair of types and each of its three functions: the handle, and the square of the range.
    parameters: Vec<[[R; 2]; 3]>,
    /// Whether two atoms always give each other the same density.
    pub symmetric: bool,
    pub in_registers: Option<InRegisters<R>>,
    /// The largest density from one neighbour in a crystal.
    pub typical_density: f64,
}

pub(super) struct InRegisters<R: Real> {
    pub density: Graded<R, 1>,
    /// The forces over r of the pair energy and of the density.
    pub forces: Graded<R, 2>,
    span: Span,
}

fn value(function: &MetalFunction, r_squared: f64) -> f64 {
    function.form.energy(Dual::constant(r_squared.sqrt())).value
}

fn force(function: &MetalFunction, r_squared: f64) -> f64 {
    -function.form.energy(Dual::variable(r_squared.sqrt())).slope / r_squared.sqrt()
}

type Curve = fn(&MetalFunction, f64) -> f64;

/// The largest size of a curve among a crystal's neighbours as they vibrate.
fn typical(curve: Curve, function: &MetalFunction, spacing: f64) -> f64 {
    let nearest = (0.95 * spacing).min(0.8 * function.cutoff);
    let distances = (0..32).map(|k| nearest + (function.cutoff - nearest) * f64::from(k) / 32.0);
    distances.map(|r| curve(function, r * r).abs()).fold(1e-20, f64::max)
}

impl<R: Real> Functions<R> {
    /// `examples` has a type for each kernel type, and `spacing` is the least of their crystals'.
    pub fn new(metal: &Metal, examples: &[usize], spacing: f64, simd: Simd) -> Result<Self, String> {
        let pairs = examples.iter().flat_map(|&i| examples.iter().map(move |&j| (i, j)));
        let matrix: Vec<_> = pairs.map(|(i, j)| [metal.pair(i, j), metal.density(i, j), metal.density(j, i)]).collect();
        let mut distinct: Vec<&MetalFunction> = Vec::new();
        for &function in matrix.as_flattened().iter().flatten() {
            if !distinct.contains(&function) {
                distinct.push(function);
            }
        }
        let [values, forces] = fit_in_cache(&distinct, metal.cutoff(), spacing)?;
        let parameters_of = |function: Option<&MetalFunction>| {
            let place = distinct.iter().position(|&other| Some(other) == function);
            place.map_or([R::ZERO; 2], |place| [forces.handle(place), R::new(distinct[place].cutoff.powi(2))])
        };
        let densities = matrix.iter().filter_map(|functions| functions[DENSITY_AT_I]);
        Ok(Self {
            types: examples.len(),
            parameters: matrix.iter().map(|functions| functions.map(parameters_of)).collect(),
            symmetric: matrix.iter().all(|functions| functions[DENSITY_AT_I] == functions[DENSITY_AT_J]),
            in_registers: match matrix[..] {
                [[Some(pair), Some(density), _]] => InRegisters::fit(pair, density, spacing, simd),
                _ => None,
            },
            typical_density: densities.map(|density| typical(value, density, spacing)).fold(1e-20, f64::max),
            values,
            forces,
        })
    }

    pub fn describe(&self) -> String {
        match &self.in_registers {
            Some(InRegisters { density, forces, span }) => format!(
                "the metal's density and forces in registers beyond r = {:.3}, as polynomials of degree {} and {}, within {:.1e}",
                span.start.sqrt(),
                density.degree(),
                forces.degree(),
                density.error().max(forces.error())
            ),
            None => format!(
                "the metal's functions in {} cubic pieces to each doubling of r², within {:.1e} of the force",
                1 << self.forces.bits(),
                self.forces.error()
            ),
        }
    }
}

fn fit_in_cache<R: Real>(
    distinct: &[&MetalFunction],
    cutoff: f64,
    spacing: f64,
) -> Result<[CubicTables<R>; 2], String> {
    let ends: Vec<f64> = distinct.iter().map(|function| function.cutoff.powi(2)).collect();
    // Down to 1/64 of the cutoff, or as far as the numbers stay finite.
    let end = cutoff * cutoff;
    let tame = |&x: &f64| distinct.iter().all(|function| force(function, x).abs() < 1e18);
    let start = (1..=12).map(|halvings| end / f64::from(1 << halvings)).take_while(tame).last().unwrap_or(0.25 * end);
    let span = Span { start, end };

    let sizes: Vec<f64> = distinct.iter().map(|function| typical(force, function, spacing)).collect();
    // Deep in the core tables are rough, and atoms too fast to notice, so it must not set the resolution.
    let scale =
        |k: usize, x: f64| (force(distinct[k], x).abs() + sizes[k]) * (0.5 * spacing * spacing / x).max(1.0).powi(4);
    let tolerance = if R::PRECISION == Precision::Mixed { 1e-5 } else { 1e-9 };
    let forces = CubicTables::<R>::fit(|k, x| force(distinct[k], x), scale, span, &ends, tolerance);
    if !forces.error().is_finite() {
        return Err(format!(
            "a metal's pair energy or density is not a finite number somewhere between r = {:.4} and the cutoff; check its parameters",
            start.sqrt()
        ));
    }
    Ok([CubicTables::with_resolution(|k, x| value(distinct[k], x), |_, _| 1.0, span, &ends, forces.bits()), forces])
}

impl<R: Real> InRegisters<R> {
    fn fit(pair: &MetalFunction, density: &MetalFunction, spacing: f64, simd: Simd) -> Option<Self> {
        const TOLERANCE: f64 = 3e-5;
        let span = Span { start: (CLOSE * spacing).powi(2), end: pair.cutoff.powi(2) };
        if R::PRECISION != Precision::Mixed || pair.cutoff != density.cutoff || span.start >= span.end {
            return None;
        }
        let with_scale = |curve: Curve, function| {
            let size = typical(curve, function, spacing);
            move |x: f64| [curve(function, x), curve(function, x).abs() + size]
        };
        Some(Self {
            density: Graded::fit(simd, [&with_scale(value, density)], span, TOLERANCE)?,
            forces: Graded::fit(simd, [&with_scale(force, pair), &with_scale(force, density)], span, TOLERANCE)?,
            span,
        })
    }
}

/// The functions of a single element, for a tile.
pub(super) struct OneElement<'a, V: Vector, const N: usize> {
    polynomials: LoadedGraded<'a, V, N>,
    close: V,
    /// What stands in for the polynomials at short range.
    tables: &'a CubicTables<V::Real>,
    handles: [V::Real; N],
    range: V,
}

impl<'a, V: Vector, const N: usize> OneElement<'a, V, N> {
    #[inline(always)]
    pub fn new(
        functions: &Functions<V::Real>,
        which: [usize; N],
        (polynomials, tables): (&'a Graded<V::Real, N>, &'a CubicTables<V::Real>),
    ) -> Self {
        let span = polynomials.span();
        let handles = which.map(|function| functions.parameters[0][function][0]);
        Self { polynomials: polynomials.load(), close: V::new(span.start), tables, handles, range: V::new(span.end) }
    }

    /// The functions, and the pairs for which they count.
    #[inline(always)]
    pub fn at(&self, tile: &Tile<'_, V>) -> ([V; N], V::Mask) {
        let mut values = self.polynomials.at(tile.r_squared);
        let close = within(tile, self.close);
        if V::bits_of(close) != 0 {
            std::hint::cold_path();
            for k in 0..N {
                values[k] = V::select(close, self.tables.at(V::splat(self.handles[k]), tile.r_squared), values[k]);
            }
        }
        (values, within(tile, self.range))
    }
}

/// The pairs that are nearer than the root of `range_squared`, and not excluded.
#[inline(always)]
fn within<V: Vector>(tile: &Tile<'_, V>, range_squared: V) -> V::Mask {
    let near = tile.r_squared.less_than(range_squared);
    match tile.masks {
        Some([_, interacting]) => near & interacting,
        None => near,
    }
}

/// The functions of any types, for a tile.
pub(super) struct AnyElements<'a, R: Real> {
    functions: &'a Functions<R>,
    types: &'a [[u8; 4]],
    /// For each type and function, its parameters with each atom of the row.
    columns: Vec<[[[R; 2]; 4]; 3]>,
    row_types: Option<[u8; 4]>,
}

impl<'a, R: Real> AnyElements<'a, R> {
    pub fn new(functions: &'a Functions<R>, types: &'a [[u8; 4]]) -> Self {
        Self { functions, types, columns: vec![[[[R::ZERO; 2]; 4]; 3]; functions.types], row_types: None }
    }

    #[inline(always)]
    pub fn start_row<V: Vector>(&mut self, slot: usize) {
        let row_types: [u8; 4] = array_of(|k| self.types[slot / 4][(slot + k % V::QUADS) % 4]);
        if self.row_types.replace(row_types) != Some(row_types) {
            for k in 0..V::QUADS {
                let row = &self.functions.parameters[usize::from(row_types[k]) * self.functions.types..];
                for (column, parameters) in self.columns.iter_mut().zip(row) {
                    (0..3).for_each(|function| column[function][k] = parameters[function]);
                }
            }
        }
    }

    /// One of the three functions, which is zero for the pairs that it does not count for.
    #[inline(always)]
    pub fn at<V: Vector<Real = R>>(&self, tables: &CubicTables<R>, function: usize, tile: &Tile<'_, V>) -> V {
        let types = &self.types[tile.j];
        let [handles, ranges] = V::unzip_columns(array_of(|j| &self.columns[usize::from(types[j])][function]));
        tables.at(handles, tile.r_squared).keep(within(tile, ranges))
    }
}
