//! Interpolates the gradient of the potential at a patch's sorted atoms, from sheets like those of spreading.

use std::convert::identity;

use bytemuck::cast_slice;
use tsubu_simd::layout::{load_records, load_strided, prefetch, store_records};
use tsubu_simd::{Isa, Kernel, Real, Vector, Wide, array_of};

use super::spread::sheet_size;
use super::window::ByAtom;
use super::{Mesh, Patch, Scratch};

/// `WIDTH` is 4, for loops that unroll, or the largest order.
pub struct Gather<'a, R, const WIDTH: usize> {
    pub mesh: &'a Mesh<R>,
    pub patch: &'a mut Patch<R>,
    pub scratch: &'a mut Scratch<R>,
}

impl<R: Real, const WIDTH: usize> Kernel for Gather<'_, R, WIDTH> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        self.gather::<Wide<R, I>>();
    }
}

impl<R: Real, const WIDTH: usize> Gather<'_, R, WIDTH> {
    #[inline(always)]
    fn gather<V: Vector<Real = R>>(self) {
        let Self { mesh, patch: Patch { region, points, planes, atoms, corners, .. }, scratch } = self;
        let (order, pitch, size) = (mesh.weights.points::<WIDTH>(), 4 * region.pitch, 4 * sheet_size(region));
        let sheets = scratch.take(order.div_ceil(4) * size);
        for (x, plane) in planes[..planes.len() - 1].iter().enumerate().filter(|(_, plane)| !plane.is_empty()) {
            for (sheet, quads) in sheets.chunks_exact_mut(size).enumerate() {
                let (quads, beyond) = quads.split_at_mut(4 * region.plane_size());
                fill_sheet::<V>(quads, cast_slice(&points[(x + 4 * sheet) * region.plane_size()..]));
                beyond.fill(R::ZERO);
            }
            let plane = plane.start as usize..plane.end as usize;
            let corners = corners[plane.clone()].chunks_exact(V::LANES);
            for (atoms, corners) in atoms[plane].chunks_exact_mut(V::LANES).zip(corners) {
                let [dx, dy, dz, charge] = load_records::<V>(atoms);
                let (weights_y, slopes_y) = mesh.weights.at::<V, WIDTH>(dy);
                let (weights_z, slopes_z) = mesh.weights.at::<V, WIDTH>(dz);
                let (weights_z, slopes_z) = (ByAtom::new(&weights_z, order), ByAtom::new(&slopes_z, order));
                let (weights_x, slopes_x) = mesh.weights.at::<V, WIDTH>(dx);
                let mut gradient = [V::zero(); 3];
                for sheet in 0..order.div_ceil(4) {
                    // An atom's sums over y, for the gradient along each axis.
                    let sums_of = identity(
                        #[inline(always)]
                        |lane: usize| {
                            let mut sums = [V::zero(); 3];
                            for part in 0..order.div_ceil(V::QUADS) {
                                let z = part * V::QUADS;
                                let first = sheet * size + 4 * (corners[lane] as usize + z);
                                let (mut level, mut slope) = (V::zero(), V::zero());
                                for four in 0..order.div_ceil(4) {
                                    let rows = load_strided::<V>(sheets, first + 4 * four * pitch, pitch);
                                    for k in 0..4 {
                                        let (y, row) = (4 * four + k, rows[k]);
                                        level = add_product(level, y, row, V::splat(weights_y[y].lanes()[lane]));
                                        slope = add_product(slope, y, row, V::splat(slopes_y[y].lanes()[lane]));
                                    }
                                }
                                let weights = V::spread(&weights_z[z / 4].of(lane)[z % 4..]);
                                let slopes = V::spread(&slopes_z[z / 4].of(lane)[z % 4..]);
                                sums[0] = add_product(sums[0], part, level, weights);
                                sums[1] = add_product(sums[1], part, slope, weights);
                                sums[2] = add_product(sums[2], part, level, slopes);
                            }
                            sums
                        },
                    );
                    let mut over_z = [[V::zero(); 4]; 3];
                    for row in 0..4 {
                        let mut sums = [[V::zero(); 4]; 3];
                        for quad in 0..V::QUADS {
                            [sums[0][quad], sums[1][quad], sums[2][quad]] = sums_of(4 * quad + row);
                        }
                        for axis in 0..3 {
                            over_z[axis][row] = V::fold_each(sums[axis]);
                        }
                    }
                    for axis in 0..3 {
                        let by_plane = V::transpose_quads(over_z[axis]);
                        let along_x = if axis == 0 { &slopes_x } else { &weights_x };
                        for k in 0..4 {
                            gradient[axis] = by_plane[k].mul_add(along_x[4 * sheet + k], gradient[axis]);
                        }
                    }
                }
                store_records([gradient[0], gradient[1], gradient[2], charge], atoms);
            }
        }
    }
}

/// Term number `term` of a sum of products.
#[inline(always)]
fn add_product<V: Vector>(sum: V, term: usize, a: V, b: V) -> V {
    if term == 0 { a * b } else { a.mul_add(b, sum) }
}

/// Interleaves the first four planes, or as many as there are.
#[inline(always)]
fn fill_sheet<V: Vector>(sheet: &mut [V::Real], planes: &[V]) {
    let plane_size = sheet.len() / (4 * V::LANES);
    for (index, quads) in sheet.as_chunks_mut().0.chunks_exact_mut(V::LANES).enumerate() {
        prefetch(planes, 4 * plane_size + index);
        let potentials = array_of(
            #[inline(always)]
            |plane| planes.get(plane * plane_size + index).copied().unwrap_or(V::zero()),
        );
        store_records(potentials, quads);
    }
}
