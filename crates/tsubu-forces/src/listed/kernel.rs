//! The loop over listed terms of one class.

use std::f64::consts::TAU;

use tsubu_model::energy::Summation;
use tsubu_model::{Cell, Dual, EnergyTerm, Tally, Vec3};
use tsubu_simd::{Isa, Kernel, Simd, Triple, Vector, array_of};

use super::library::HARMONICS;
use super::shapes::{Angle, Dihedral, by_lane, inverse_length, inversion};
use super::{Class, Library, LocalTerm};
use crate::math::{NearImage, TallyLanes, first_lanes};

pub struct Batch<'a> {
    pub library: &'a Library,
    /// Any but [`Class::Anchor`].
    pub class: Class,
    pub counts_as: EnergyTerm,
    pub terms: &'a [LocalTerm],
    pub cell: &'a Cell,
    pub positions: &'a [Vec3],
    pub forces: &'a mut [Vec3],
    pub summation: Summation,
    pub tally: Option<&'a mut Tally>,
}

pub fn evaluate(simd: Simd, batch: Batch<'_>) {
    macro_rules! dispatch {
        ($($class:ident $atoms:literal,)*) => {
            match batch.class {
                $(Class::$class => simd.run(Loop::<{ Class::$class as u8 }, $atoms>(batch)),)*
                Class::Anchor => unreachable!("anchors need reference positions, which a batch does not have"),
            }
        };
    }
    dispatch! {
        HarmonicBond 2,
        AnyBond 2,
        Pair 2,
        HarmonicAngle 3,
        CosineAngle 3,
        AnyAngle 3,
        DihedralSeries 4,
        HarmonicDihedral 4,
        AnyDihedral 4,
        Inversion 4,
        Cmap 5,
    }
}

struct Loop<'a, const CLASS: u8, const ATOMS: usize>(Batch<'a>);

impl<const CLASS: u8, const ATOMS: usize> Kernel for Loop<'_, CLASS, ATOMS> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.sum::<I::F64>();
    }
}

impl<const CLASS: u8, const ATOMS: usize> Loop<'_, CLASS, ATOMS> {
    #[inline(always)]
    fn sum<V: Vector<Real = f64>>(self) {
        let Batch { library, counts_as, terms, cell, positions, forces, summation, tally, .. } = self.0;
        let (near, rounding) = (NearImage::new(cell), Triple::<V>::splat([summation.per_atom.offset(); 3]));
        let mut totals = TallyLanes::<V, 2>::new(summation.total);
        let mut padded = [terms.first().copied().unwrap_or(LocalTerm { atoms: [0; 5], parameters: 0 }); 8];
        for chunk in terms.chunks(V::LANES) {
            if chunk.len() < V::LANES {
                padded[..chunk.len()].copy_from_slice(chunk);
            }
            let terms = if chunk.len() < V::LANES { &padded[..V::LANES] } else { &chunk[..V::LANES] };

            // From each atom to the next.
            let mut steps = [Triple::<V>::zero(); 4];
            let mut previous = gather(positions, terms, 0);
            for k in 1..ATOMS {
                let position = gather(positions, terms, k);
                (steps[k - 1], previous) = (near.of(position - previous), position);
            }
            if const { CLASS == Class::AnyBond as u8 } && counts_as == EnergyTerm::Restraint {
                let near = steps[0];
                steps[0] = Triple(by_lane(&|lane| cell.minimum_image(Vec3(near.0.map(|x| x.lanes()[lane]))).0));
            }

            let (energies, on_atoms) = Lanes { library, terms, steps }.evaluate::<CLASS>();
            for k in 0..ATOMS {
                ((on_atoms[k] + rounding) - rounding).scatter(
                    #[inline(always)]
                    |lane, force| {
                        if lane < chunk.len() {
                            forces[terms[lane].atoms[k] as usize] += Vec3(force);
                        }
                    },
                );
            }
            if tally.is_some() {
                let arms = [
                    steps[0],
                    steps[0] + steps[1],
                    steps[0] + steps[1] + steps[2],
                    steps[0] + steps[1] + steps[2] + steps[3],
                ];
                totals.add(first_lanes::<V>(chunk.len()), energies, &arms[..ATOMS - 1], &on_atoms[1..]);
            }
        }
        if let Some(tally) = tally {
            let ([energy, coulomb], virial) = totals.finish();
            tally[counts_as] += energy;
            tally[EnergyTerm::Coulomb14] += coulomb;
            tally.virial += virial;
        }
    }
}

#[inline(always)]
fn gather<V: Vector<Real = f64>>(positions: &[Vec3], terms: &[LocalTerm], atom: usize) -> Triple<V> {
    Triple::gather(
        #[inline(always)]
        |lane| positions[terms[lane].atoms[atom] as usize].0,
    )
}

/// One vector of terms.
struct Lanes<'a, V> {
    library: &'a Library,
    terms: &'a [LocalTerm],
    steps: [Triple<V>; 4],
}

/// The energy, the 1-4 Coulomb energy, and the force on each atom.
type Outcome<V> = ([V; 2], [Triple<V>; 5]);

impl<V: Vector<Real = f64>> Lanes<'_, V> {
    /// The tests are `const` so that each loop is compiled from its own branch alone.
    #[inline(always)]
    fn evaluate<const CLASS: u8>(&self) -> Outcome<V> {
        if const { CLASS <= Class::Pair as u8 } {
            self.bond::<CLASS>()
        } else if const { CLASS <= Class::AnyAngle as u8 } {
            self.angle::<CLASS>()
        } else if const { CLASS <= Class::AnyDihedral as u8 } {
            self.dihedral::<CLASS>()
        } else if const { CLASS == Class::Inversion as u8 } {
            self.inversion()
        } else {
            self.cmap()
        }
    }

    #[inline(always)]
    fn index(&self, lane: usize) -> usize {
        self.terms[lane].parameters as usize
    }

    #[inline(always)]
    fn numbers(&self, record: usize) -> [V; 4] {
        V::gather(
            #[inline(always)]
            |lane| self.library.numbers[self.index(lane) + record],
        )
    }

    #[inline(always)]
    fn bond<const CLASS: u8>(&self) -> Outcome<V> {
        let inverse = inverse_length(self.steps[0]);
        let (r, mut coulomb) = (self.steps[0].norm_squared() * inverse, V::zero());
        let [energy, slope] = if const { CLASS == Class::HarmonicBond as u8 } {
            let [k, length, ..] = self.numbers(0);
            spring(k, r - length)
        } else if const { CLASS == Class::Pair as u8 } {
            let ([c6, c12, charges, _], inverse_cube) = (self.numbers(0), inverse * inverse * inverse);
            let inverse_sixth = inverse_cube * inverse_cube;
            let (repulsion, dispersion) = (c12 * inverse_sixth * inverse_sixth, c6 * inverse_sixth);
            coulomb = charges * inverse;
            [repulsion - dispersion, (dispersion * V::new(6.0) - repulsion.mul_add(V::new(12.0), coulomb)) * inverse]
        } else {
            by_lane(&|lane| parts(self.library.bonds[self.index(lane)].energy(Dual::variable(r.lanes()[lane]))))
        };
        let force = self.steps[0] * (slope * inverse);
        ([energy, coulomb], [force, -force, force, force, force])
    }

    #[inline(always)]
    fn angle<const CLASS: u8>(&self) -> Outcome<V> {
        let angle = Angle::new([-self.steps[0], self.steps[1]]);
        let (energy, [first, last]) = if const { CLASS == Class::HarmonicAngle as u8 } {
            let ([k, rest, ..], [theta, by_cos]) = (self.numbers(0), angle.theta());
            let [energy, slope] = spring(k, theta - rest);
            (energy, angle.forces(slope * by_cos))
        } else if const { CLASS == Class::CosineAngle as u8 } {
            let [k, rest, ..] = self.numbers(0);
            let [energy, slope] = spring(k, angle.cos - rest);
            (energy, angle.forces(slope))
        } else {
            angle.any(&|lane| &self.library.angles[self.index(lane)])
        };
        ([energy, V::zero()], [first, -(first + last), last, last, last])
    }

    #[inline(always)]
    fn dihedral<const CLASS: u8>(&self) -> Outcome<V> {
        let dihedral = Dihedral::new([self.steps[0], self.steps[1], self.steps[2]]);
        let [energy, slope] = if const { CLASS == Class::DihedralSeries as u8 } {
            self.series(&dihedral)
        } else if const { CLASS == Class::HarmonicDihedral as u8 } {
            let [k, rest, ..] = self.numbers(0);
            let twist = dihedral.phi() - rest;
            spring(k, (twist * V::new(1.0 / TAU)).round().neg_mul_add(V::new(TAU), twist))
        } else {
            let phi = dihedral.phi();
            by_lane(&|lane| parts(self.library.dihedrals[self.index(lane)].energy(Dual::variable(phi.lanes()[lane]))))
        };
        let [a, b, c, d] = dihedral.forces(slope);
        ([energy, V::zero()], [a, b, c, d, d])
    }

    /// Multiples of the angle come from the addition theorem, so the angle itself is never needed.
    #[inline(always)]
    fn series(&self, dihedral: &Dihedral<V>) -> [V; 2] {
        let [mut energy, ..] = self.numbers(HARMONICS / 2);
        let (mut cos, mut sin, mut slope) = (dihedral.cos, dihedral.sin, V::zero());
        for record in 0..HARMONICS / 2 {
            let numbers = self.numbers(record);
            for half in 0..2 {
                let (n, a, b) = (2 * record + half + 1, numbers[2 * half], numbers[2 * half + 1]);
                energy = a.mul_add(cos, b.mul_add(sin, energy));
                slope = b.mul_sub(cos, a * sin).mul_add(V::new(n as f64), slope);
                (cos, sin) =
                    (cos.mul_sub(dihedral.cos, sin * dihedral.sin), sin.mul_add(dihedral.cos, cos * dihedral.sin));
            }
        }
        [energy, slope]
    }

    #[inline(always)]
    fn inversion(&self) -> Outcome<V> {
        let [first, second, third, _] = self.steps;
        let bonds = [first, first + second, first + second + third];
        let (energy, [a, b, c]) = inversion(bonds, &|lane| &self.library.inversions[self.index(lane)]);
        ([energy, V::zero()], [-(a + b + c), a, b, c, c])
    }

    #[inline(always)]
    fn cmap(&self) -> Outcome<V> {
        let [a, b, c, d] = self.steps;
        let (first, second) = (Dihedral::new([a, b, c]), Dihedral::new([b, c, d]));
        let (phi, psi) = (first.phi(), second.phi());
        let [energy, by_phi, by_psi] =
            by_lane::<V, 3>(&|lane| self.library.cmaps[self.index(lane)].1.at(phi.lanes()[lane], psi.lanes()[lane]));
        let (first, second) = (first.forces(by_phi), second.forces(by_psi));
        let [b, c, d] = array_of(
            #[inline(always)]
            |k| first[k + 1] + second[k],
        );
        ([energy, V::zero()], [first[0], b, c, d, second[3]])
    }
}

/// ½ k x² and its slope.
#[inline(always)]
fn spring<V: Vector>(k: V, x: V) -> [V; 2] {
    [V::new(0.5) * k * x * x, k * x]
}

fn parts(energy: Dual) -> [f64; 2] {
    [energy.value, energy.slope]
}
