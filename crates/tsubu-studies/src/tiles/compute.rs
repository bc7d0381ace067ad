//! The experimental pair loop. Lane J i + j of a tile is the pair (i, j).

use tsubu_model::settings::VdwCutoff;
use tsubu_simd::polynomial::Loaded;
use tsubu_simd::{Isa, Kernel, Simd, Triple, Vector, array_of};

use super::{Atoms, Shape, Tiling};
use crate::ewald_forms::Form;

const POLYNOMIAL: u8 = 0;
const RATIONAL: u8 = 1;
const TABLE: u8 = 2;

impl Tiling {
    /// Only [`Shape::FourJ`] is compiled for the forms other than the polynomial.
    pub fn compute(&mut self, atoms: &Atoms, simd: Simd, form: Form<'_>) {
        let (shape, tiling) = (self.shape, self);
        match (shape, form) {
            (Shape::OneJSummed, Form::Polynomial(_)) => simd.run(Loop::<1, false, POLYNOMIAL> { tiling, atoms, form }),
            (Shape::OneJ, Form::Polynomial(_)) => simd.run(Loop::<1, true, POLYNOMIAL> { tiling, atoms, form }),
            (Shape::TwoJ, Form::Polynomial(_)) => simd.run(Loop::<2, true, POLYNOMIAL> { tiling, atoms, form }),
            (Shape::FourJ, Form::Polynomial(_)) => simd.run(Loop::<4, true, POLYNOMIAL> { tiling, atoms, form }),
            (Shape::FourJ, Form::Rational(_)) => simd.run(Loop::<4, true, RATIONAL> { tiling, atoms, form }),
            (Shape::FourJ, Form::Table(_)) => simd.run(Loop::<4, true, TABLE> { tiling, atoms, form }),
            _ => unreachable!("there is no loop for {shape:?} in this form"),
        }
    }
}

struct Loop<'a, const J: usize, const WIDE: bool, const FORM: u8> {
    tiling: &'a mut Tiling,
    atoms: &'a Atoms,
    form: Form<'a>,
}

impl<const J: usize, const WIDE: bool, const FORM: u8> Kernel for Loop<'_, J, WIDE, FORM> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.sweep::<I::F32>();
    }
}

impl<const J: usize, const WIDE: bool, const FORM: u8> Loop<'_, J, WIDE, FORM> {
    #[inline(always)]
    fn sweep<V: Vector<Real = f32>>(self) {
        let Self { tiling, atoms, form } = self;
        let (groups, cutoff) = (tiling.groups.as_chunks::<J>().0.as_chunks::<6>().0, atoms.law.cutoff());
        tiling.forces.clear();
        tiling.forces.resize(groups.len() * J, [0.0; 4]);
        tiling.wide_forces.set_len(if WIDE { 3 * V::LANES * groups.len() } else { 0 });
        let mut row = Row::<V, J, WIDE, FORM> {
            form,
            pieces: if let Form::Polynomial(pieces) = form {
                Some((pieces.load(), pieces.fits_registers()))
            } else {
                None
            },
            cutoff_squared: V::new(cutoff * cutoff),
            switch: match atoms.law.settings.vdw {
                VdwCutoff::Truncate | VdwCutoff::Shift | VdwCutoff::ShiftedForce => None,
                VdwCutoff::Switch { from }
                | VdwCutoff::ForceSwitch { from }
                | VdwCutoff::GromacsSwitch { from }
                | VdwCutoff::GromacsForceSwitch { from } => {
                    Some([V::new(from * from), V::new(1.0 / (cutoff * cutoff - from * from))])
                }
            },
            groups,
            wide: tiling.wide_forces.vectors_mut::<V>().as_chunks_mut().0,
            forces: &mut tiling.forces,
            atoms: [V::zero(); 6],
            sum: Triple::zero(),
        };
        let mut starts = [0; 3];
        for entry in &tiling.entries {
            for part in 0..6 {
                let numbers = &tiling.columns[part][entry.first..][..V::LANES / J];
                let shift = if part < 3 { entry.shift[part] } else { 0.0 };
                row.atoms[part] = V::from_fn(
                    #[inline(always)]
                    |lane| numbers[lane / J],
                ) + V::splat(shift);
            }
            for &(j, present) in &tiling.masked[starts[0]..entry.ends[0]] {
                row.tile::<true>(j, Some(V::mask_from_bits(present)));
            }
            for &j in &tiling.plain[0][starts[1]..entry.ends[1]] {
                row.tile::<true>(j, None);
            }
            for &j in &tiling.plain[1][starts[2]..entry.ends[2]] {
                row.tile::<false>(j, None);
            }
            let (sum, forces) =
                (std::mem::replace(&mut row.sum, Triple::zero()).0, &mut row.forces[entry.first..][..V::LANES / J]);
            V::scatter(
                [sum[0], sum[1], sum[2], sum[2]],
                #[inline(always)]
                |lane, force| add(&mut forces[lane / J], force),
            );
            starts = entry.ends;
        }
        for (wide, forces) in row.wide.iter_mut().zip(row.forces.as_chunks_mut::<J>().0) {
            let [x, y, z] = std::mem::replace(wide, [V::zero(); 3]);
            let (x, y, z) = (x.fold_quads(), y.fold_quads(), z.fold_quads());
            for lane in 0..4 {
                add(&mut forces[lane % J], [x[lane], y[lane], z[lane], 0.0]);
            }
        }
    }
}

#[inline(always)]
fn add(sum: &mut [f32; 4], part: [f32; 4]) {
    *sum = [sum[0] + part[0], sum[1] + part[1], sum[2] + part[2], sum[3] + part[3]];
}

struct Row<'a, V: Vector, const J: usize, const WIDE: bool, const FORM: u8> {
    form: Form<'a>,
    /// The polynomial, and whether it fits into registers.
    pieces: Option<(Loaded<'a, V>, bool)>,
    cutoff_squared: V,
    /// The r² at which it starts, and its inverse width.
    switch: Option<[V; 2]>,
    groups: &'a [[[f32; J]; 6]],
    wide: &'a mut [[V; 3]],
    forces: &'a mut [[f32; 4]],
    atoms: [V; 6],
    sum: Triple<V>,
}

impl<V: Vector<Real = f32>, const J: usize, const WIDE: bool, const FORM: u8> Row<'_, V, J, WIDE, FORM> {
    #[inline(always)]
    fn tile<const VDW: bool>(&mut self, j: u32, present: Option<V::Mask>) {
        let (own, group) = (&self.atoms, &self.groups[j as usize / J]);
        let other: [V; 6] = array_of(
            #[inline(always)]
            |part| {
                let numbers = &group[part];
                if const { J == 1 } {
                    V::splat(numbers[0])
                } else {
                    V::repeat_quad(&[numbers[0], numbers[1 % J], numbers[2 % J], numbers[3 % J]])
                }
            },
        );
        let separation = Triple([own[0] - other[0], own[1] - other[1], own[2] - other[2]]);
        let mut r_squared = separation.norm_squared();
        if let Some(present) = present {
            r_squared = V::select(present, r_squared, self.cutoff_squared + self.cutoff_squared);
        }
        let (charges, sigma, depth) = (own[3] * other[3], own[4] + other[4], own[5] * other[5]);
        let mut force = V::zero();
        if const { FORM == TABLE } {
            if let Form::Table(tables) = self.form {
                let sixth = (sigma * sigma) * (sigma * sigma) * (sigma * sigma);
                let vdw = if VDW { Some([(depth + depth) * sixth * sixth, depth * sixth]) } else { None };
                force = tables.evaluate(r_squared, charges, vdw, false)[0];
            }
        } else {
            let inverse = r_squared.rsqrt();
            let inverse_squared = inverse * inverse;
            let correction = match (self.form, &self.pieces) {
                (Form::Rational(rational), _) if const { FORM == RATIONAL } => rational.at(r_squared),
                (_, Some((pieces, true))) if const { FORM == POLYNOMIAL } => pieces.resident(r_squared),
                (_, Some((pieces, false))) if const { FORM == POLYNOMIAL } => pieces.at(r_squared),
                _ => V::zero(),
            };
            force = charges * inverse.mul_sub(inverse_squared, correction);
            if const { VDW } {
                force = force + self.lennard_jones(r_squared, inverse_squared, sigma, depth);
            }
            force = force.keep(r_squared.less_than(self.cutoff_squared));
        }

        self.sum = separation.mul_add(force, self.sum);
        if const { WIDE } {
            let reaction = &mut self.wide[j as usize / J];
            for axis in 0..3 {
                reaction[axis] = separation.0[axis].neg_mul_add(force, reaction[axis]);
            }
        } else {
            let [x, y, z] = (separation * -force).0;
            let [a, b, c, d] = V::transpose_quads([x, y, z, z]);
            add(&mut self.forces[j as usize], ((a + b) + (c + d)).fold_quads());
        }
    }

    /// The force over r. `depth` is 24 ε.
    #[inline(always)]
    fn lennard_jones(&self, r_squared: V, inverse_squared: V, sigma: V, depth: V) -> V {
        let second = sigma * sigma * inverse_squared;
        let sixth = second * second * second;
        let attraction = depth * sixth;
        let force = attraction.mul_sub(sixth + sixth, attraction) * inverse_squared;
        let Some([from_squared, inverse_width]) = self.switch else { return force };
        let t = (r_squared - from_squared).max(V::zero()) * inverse_width;
        let switch = (t * t).mul_add(t.mul_sub(V::new(2.0), V::new(3.0)), V::new(1.0));
        // Six times the energy, and a sixth of the switch's slope over r.
        force.mul_sub(switch, attraction.mul_sub(sixth, attraction) * t.mul_sub(t, t) * (inverse_width + inverse_width))
    }
}
