//! Spreads a patch's sorted charges over its points.
//!
//! The atoms of one plane add to a *sheet*, in which each point (y, z) holds a quad of four planes. The 4 × 4 points
//! that an atom reaches at one y are then sixteen consecutive numbers.

use bytemuck::cast_slice_mut;
use tsubu_simd::{Isa, Kernel, Real, Vector, Wide};

use super::window::{ByAtom, MAX_ORDER};
use super::{Mesh, Patch, Region, Scratch};

/// The quads in a sheet. Weights of zero may fall a little past its last row, and on one row more at order 3.
pub fn sheet_size(region: &Region) -> usize {
    region.plane_size() + region.pitch + MAX_ORDER
}

/// `WIDTH` is 4, for loops that unroll, or the largest order.
pub struct Spread<'a, R, const WIDTH: usize> {
    pub mesh: &'a Mesh<R>,
    pub patch: &'a mut Patch<R>,
    pub scratch: &'a mut Scratch<R>,
}

impl<R: Real, const WIDTH: usize> Kernel for Spread<'_, R, WIDTH> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        match self.mesh.quantum {
            None => self.spread::<Wide<R, I>, false>(1.0),
            Some(quantum) => self.spread::<Wide<R, I>, true>(1.0 / quantum),
        }
    }
}

impl<R: Real, const WIDTH: usize> Spread<'_, R, WIDTH> {
    #[inline(always)]
    fn spread<V: Vector<Real = R>, const INTEGERS: bool>(self, unit: f64) {
        let Self { mesh, patch: Patch { region, points, planes, atoms, corners, .. }, scratch } = self;
        let (order, pitch, size) = (mesh.weights.points::<WIDTH>(), 4 * region.pitch, 4 * sheet_size(region));
        let sheets = scratch.take(order.div_ceil(4) * size);
        sheets.fill(R::ZERO);
        points.fill(R::ZERO);
        for (x, plane) in planes[..planes.len() - 1].iter().enumerate().filter(|(_, plane)| !plane.is_empty()) {
            let plane = plane.start as usize..plane.end as usize;
            let (atoms, corners, groups) = (&atoms[plane.clone()], &corners[plane.clone()], plane.len() / V::LANES);
            for group in 0..groups {
                // Neighbours in the list are neighbours in space, and a load that partly overlaps a recent store stalls.
                let [dx, dy, dz, charge] = V::gather(
                    #[inline(always)]
                    |lane| atoms[group + lane * groups],
                );
                let mut along_y = mesh.weights.at::<V, WIDTH>(dy).0;
                for weight in &mut along_y[..order] {
                    *weight = *weight * if INTEGERS { charge * V::new(unit) } else { charge };
                }
                let along_x = ByAtom::new(&mesh.weights.at::<V, WIDTH>(dx).0, order);
                let along_z = ByAtom::new(&mesh.weights.at::<V, WIDTH>(dz).0, order);
                for lane in 0..V::LANES {
                    let corner = 4 * corners[group + lane * groups] as usize;
                    for sheet in 0..order.div_ceil(4) {
                        let across = V::repeat_quad(along_x[sheet].of(lane));
                        for part in 0..order.div_ceil(V::QUADS) {
                            let z = part * V::QUADS;
                            let weights = across * V::spread(&along_z[z / 4].of(lane)[z % 4..]);
                            for y in 0..order {
                                let at = sheet * size + corner + y * pitch + 4 * z;
                                let target = &mut sheets[at..at + V::LANES];
                                let weight = V::splat(along_y[y].lanes()[lane]);
                                if INTEGERS {
                                    V::load(target).raw_add((weights * weight).to_raw_integer()).store(target);
                                } else {
                                    weights.mul_add(weight, V::load(target)).store(target);
                                }
                            }
                        }
                    }
                }
            }
            for (sheet, quads) in sheets.chunks_exact_mut(size).enumerate() {
                let planes = &mut points[(x + 4 * sheet) * region.plane_size()..];
                empty_sheet::<V, INTEGERS>(&mut quads[..4 * region.plane_size()], cast_slice_mut(planes));
            }
        }
    }
}

/// Adds a sheet to the first four planes, or to as many as there are, and clears it.
#[inline(always)]
fn empty_sheet<V: Vector, const INTEGERS: bool>(sheet: &mut [V::Real], planes: &mut [V]) {
    let plane_size = sheet.len() / (4 * V::LANES);
    for (index, quads) in sheet.as_chunks_mut().0.chunks_exact_mut(V::LANES).enumerate() {
        let charges = V::gather(
            #[inline(always)]
            |lane| quads[lane],
        );
        quads.fill([V::Real::ZERO; 4]);
        for plane in 0..4 {
            if let Some(sum) = planes.get_mut(plane * plane_size + index) {
                *sum = if INTEGERS { sum.raw_add(charges[plane]) } else { *sum + charges[plane] };
            }
        }
    }
}
