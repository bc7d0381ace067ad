//! The second pass: each atom's embedding energy and its slope, and the tail corrections.

use std::f64::consts::PI;

use tsubu_model::manybody::{Embedding, Metal, MetalFunction};
use tsubu_model::table::Table;
use tsubu_model::{EnergyTerm, Mat3, Rounding, Tally};
use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Vector, Wide};

use super::MetalKernel;
use crate::cluster::TotalSum;

pub struct Embed<'a, R> {
    /// The densities of some clusters, which are replaced by F′(ρ).
    pub densities: &'a mut [[R; 4]],
    /// Their kernel types, and a bit for each slot that holds an atom.
    pub types: &'a [[u8; 4]],
    pub filled: &'a [u8],
    /// Zero where there is no tail correction.
    pub inverse_volume: f64,
    pub tally: Option<(&'a mut Tally, Rounding)>,
}

/// What an atom of one type does with its density.
pub(super) struct Host<R> {
    form: Form<R>,
    /// What the atoms beyond the cutoff add to its pair energy and to its density, times the volume: the function, and
    /// the trace of its virial.
    tails: [[f64; 2]; 2],
}

enum Form<R> {
    None,
    NegativeRoot,
    Table { pieces: Pieces<R>, flat_beyond: bool, over_root: bool },
}

/// A table's own cubics.
struct Pieces<R> {
    cubics: Vec<[R; 4]>,
    start: f64,
    density: f64,
}

impl<R: Real> Pieces<R> {
    fn new(table: &Table) -> Self {
        let cubics = table.cubics().map(|cubic| cubic.map(R::new)).collect();
        Self { cubics, start: table.start(), density: 1.0 / table.spacing() }
    }

    /// [`Table::at`] and its slope, on vectors.
    #[inline(always)]
    fn at<V: Vector<Real = R>>(&self, x: V, flat_beyond: bool) -> [V; 2] {
        let (position, last) = ((x - V::new(self.start)) * V::new(self.density), V::new(self.cubics.len() as f64));
        let inside = position.max(V::zero()).min(last);
        let piece = inside.floor().min(last - V::new(1.0));
        let ([c0, c1, c2, c3], t) = (V::look_up(&self.cubics, piece.to_raw_integer()), inside - piece);
        let mut slope = (c3 * V::new(3.0)).mul_add(t, c2 + c2).mul_add(t, c1);
        if flat_beyond {
            slope = V::select(last.less_than(position), V::zero(), slope);
        }
        let value = c3.mul_add(t, c2).mul_add(t, c1).mul_add(t, c0);
        [slope.mul_add(position - inside, value), slope * V::new(self.density)]
    }
}

impl<R: Real> Host<R> {
    pub fn new(metal: &Metal, host: usize, counts: &[f64]) -> Self {
        let tail = |function: Option<&MetalFunction>, weight: f64| {
            function.map_or([0.0; 2], |function| [weight * function.tail, -weight * function.virial_tail()])
        };
        let mut tails = [[0.0; 2]; 2];
        for (source, count) in counts.iter().enumerate() {
            let parts =
                [tail(metal.pair(host, source), 2.0 * PI * count), tail(metal.density(host, source), 4.0 * PI * count)];
            tails.as_flattened_mut().iter_mut().zip(parts.as_flattened()).for_each(|(sum, part)| *sum += part);
        }
        let tabulated =
            |table, flat_beyond, over_root| Form::Table { pieces: Pieces::new(table), flat_beyond, over_root };
        let form = match metal.embedding(host) {
            None => Form::None,
            Some(Embedding::NegativeRoot) => Form::NegativeRoot,
            Some(Embedding::Table { table, flat_beyond }) => tabulated(table, *flat_beyond, false),
            Some(Embedding::TableOverRoot(table)) => tabulated(table, true, true),
        };
        Self { form, tails }
    }

    /// [`Embedding::energy`] and its slope, on vectors.
    #[inline(always)]
    fn embed<V: Vector<Real = R>>(&self, density: V) -> [V; 2] {
        let inverse_root = density.rsqrt().keep(V::new(1e-30).less_than(density));
        let (root, root_slope) = (density * inverse_root, inverse_root * V::new(0.5));
        match &self.form {
            Form::None => [V::zero(); 2],
            Form::NegativeRoot => [-root, -root_slope],
            Form::Table { pieces, flat_beyond, over_root } => {
                let [energy, slope] = pieces.at(if *over_root { root } else { density }, *flat_beyond);
                [energy, if *over_root { slope * root_slope } else { slope }]
            }
        }
    }
}

pub(super) struct Loop<'a, R: Real>(pub &'a MetalKernel<R>, pub Embed<'a, R>);

impl<R: Real> Kernel for Loop<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.embed::<Wide<R, I>>();
    }
}

impl<R: Real> Loop<'_, R> {
    #[inline(always)]
    fn embed<V: Vector<Real = R>>(self) {
        let Self(kernel, Embed { densities, types, filled, inverse_volume, tally }) = self;
        let mut totals = TotalSum::<V, 2>::new(tally.as_ref().map_or(Rounding::NONE, |tally| tally.1));
        if let Some(fixed) = kernel.fixed {
            densities.as_flattened_mut().iter_mut().for_each(|density| *density = R::new(fixed.decode(*density)));
        }
        for (first, clusters) in (0..).step_by(V::QUADS).zip(densities.chunks_mut(V::QUADS)) {
            let count = clusters.len();
            let density = V::from_quads(
                #[inline(always)]
                |quad| clusters[quad.min(count - 1)],
            );
            let mut slopes = V::zero();
            for (host_type, host) in kernel.hosts.iter().enumerate() {
                let mut bits = u16::MAX;
                if kernel.hosts.len() > 1 || tally.is_some() {
                    let is_host = |lane: usize| {
                        let (cluster, place) = (first + lane / 4, lane % 4);
                        (usize::from(types[cluster][place]) == host_type) & (filled[cluster] >> place & 1 == 1)
                    };
                    bits = (0..4 * count).map(|lane| u16::from(is_host(lane)) << lane).sum();
                }
                if bits == 0 {
                    continue;
                }
                let ([pair, far_density], lanes) = (host.tails, V::mask_from_bits(bits));
                let [energy, slope] = host.embed(density + V::new(far_density[0] * inverse_volume));
                slopes = V::select(lanes, slope, slopes);
                if tally.is_some() {
                    let virial = slope.mul_add(V::new(far_density[1]), V::new(pair[1])) * V::new(inverse_volume / 3.0);
                    totals.add([(energy + V::new(pair[0] * inverse_volume)).keep(lanes), virial.keep(lanes)]);
                    totals.flush();
                }
            }
            match clusters.as_flattened_mut() {
                whole if count == V::QUADS => slopes.store(whole),
                rest => {
                    let mut lanes = [R::ZERO; MAX_LANES];
                    slopes.store(&mut lanes);
                    rest.copy_from_slice(&lanes[..4 * count]);
                }
            }
        }
        if let Some((tally, _)) = tally {
            let [energy, virial] = totals.finish();
            tally[EnergyTerm::Metal] += energy;
            tally.virial += Mat3::IDENTITY * virial;
        }
    }
}
