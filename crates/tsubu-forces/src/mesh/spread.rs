//! Spreads a patch's sorted charges over its points.
//!
//! The atoms of one plane add to a *sheet*, in which each point (y, z) holds a quad of four planes. The 4 × 4 points
//! that an atom reaches at one y are then sixteen consecutive numbers.

use bytemuck::cast_slice_mut;
use tsubu_simd::layout::{load_records, load_strided, prefetch, store_strided};
use tsubu_simd::{Isa, Kernel, Real, Vector, Wide};

use super::window::{ByAtom, MAX_ORDER};
use super::{Mesh, Patch, Region, Scratch};

/// The quads in a sheet. Weights of zero may fall up to three rows past its end.
pub fn sheet_size(region: &Region) -> usize {
    (region.plane_size() + 3 * region.pitch + MAX_ORDER).next_multiple_of(4)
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
        // Planes are cleared just before their first use, which saves a pass through memory.
        let mut cleared = 0;
        for (x, plane) in planes[..planes.len() - 1].iter().enumerate().filter(|(_, plane)| !plane.is_empty()) {
            let plane = plane.start as usize..plane.end as usize;
            let (atoms, corners, groups) = (&atoms[plane.clone()], &corners[plane.clone()], plane.len() / V::LANES);
            for group in 0..groups {
                for quad in 0..V::QUADS {
                    prefetch(atoms, atoms.len() + group * V::LANES + 4 * quad);
                }
                prefetch(corners, corners.len() + group * V::LANES);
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
                for quad in 0..V::QUADS {
                    for lane in 4 * quad..4 * quad + 4 {
                        let corner = 4 * corners[group + lane * groups] as usize;
                        for sheet in 0..order.div_ceil(4) {
                            let across = V::repeat_quad(along_x[sheet].of(lane));
                            for part in 0..order.div_ceil(V::QUADS) {
                                let z = part * V::QUADS;
                                let weights = across * V::spread(&along_z[z / 4].of(lane)[z % 4..]);
                                for (four, along_y) in
                                    along_y.as_chunks::<4>().0[..order.div_ceil(4)].iter().enumerate()
                                {
                                    let first = sheet * size + corner + 4 * (four * pitch + z);
                                    let mut rows = load_strided::<V>(sheets, first, pitch);
                                    for y in 0..4 {
                                        let weight = V::splat(along_y[y].lanes()[lane]);
                                        rows[y] = if INTEGERS {
                                            rows[y].raw_add((weights * weight).to_raw_integer())
                                        } else {
                                            weights.mul_add(weight, rows[y])
                                        };
                                    }
                                    store_strided(rows, sheets, first, pitch);
                                }
                            }
                        }
                    }
                }
            }
            let reached = points.len().min((x + order.next_multiple_of(4)) * region.plane_size());
            points[cleared..reached].fill(R::ZERO);
            cleared = reached;
            for (sheet, quads) in sheets.chunks_exact_mut(size).enumerate() {
                let planes = &mut points[(x + 4 * sheet) * region.plane_size()..];
                empty_sheet::<V, INTEGERS>(&mut quads[..4 * region.plane_size()], cast_slice_mut(planes));
            }
        }
        points[cleared..].fill(R::ZERO);
    }
}

/// Adds a sheet to the first four planes, or to as many as there are, and clears it.
#[inline(always)]
fn empty_sheet<V: Vector, const INTEGERS: bool>(sheet: &mut [V::Real], planes: &mut [V]) {
    let plane_size = sheet.len() / (4 * V::LANES);
    for (index, quads) in sheet.as_chunks_mut().0.chunks_exact_mut(V::LANES).enumerate() {
        prefetch(planes, 4 * plane_size + index);
        let charges = load_records::<V>(quads);
        quads.fill([V::Real::ZERO; 4]);
        for plane in 0..4 {
            if let Some(sum) = planes.get_mut(plane * plane_size + index) {
                *sum = if INTEGERS { sum.raw_add(charges[plane]) } else { *sum + charges[plane] };
            }
        }
    }
}
