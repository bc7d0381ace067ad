//! Sorts a patch's atoms by their first plane along x, and brings their forces back to the clusters.
//!
//! The atoms of one plane then work on one small table, whatever the size of the patch.

use tsubu_model::{Mat3, Vec3};
use tsubu_simd::layout::prefetch;
use tsubu_simd::{Isa, Kernel, MAX_LANES, Real, Vector, Wide, array_of};

use super::{Mesh, Patch};
use crate::cluster::{Cluster, ClusterForce};

/// How far ahead sorted atoms are fetched: they form more streams than the processor follows.
const AHEAD: usize = 12;

/// Gives whether all atoms were inside the patch.
pub struct Sort<'a, R> {
    pub mesh: &'a Mesh<R>,
    pub scale: Mat3,
    pub origin: Vec3,
    pub clusters: &'a [Cluster<R>],
    /// Whether to work from absolute positions in double precision, so that the origin leaves no trace.
    pub in_double: bool,
    pub patch: &'a mut Patch<R>,
}

impl<R: Real> Kernel for Sort<'_, R> {
    type Output = bool;
    #[inline(always)]
    fn run<I: Isa>(self) -> bool {
        if self.in_double {
            self.sort::<I::F64, Wide<R, I>, true>()
        } else {
            self.sort::<Wide<R, I>, Wide<R, I>, false>()
        }
    }
}

#[inline(always)]
fn converted<A: Real, B: Real>(quad: &[A; 4]) -> [B; 4] {
    // A plain copy is one load, which the compiler does not see in four conversions to the same type.
    match bytemuck::try_cast_ref(quad) {
        Ok(same) => *same,
        Err(_) => array_of(|k| B::new(quad[k].get())),
    }
}

/// Finds atoms along one axis of the patch.
#[derive(Clone, Copy)]
struct Ruler<V> {
    scale: [V; 3],
    /// Where the origin is: the fraction of a cell, and whole cells from the patch's start.
    fraction: V,
    whole: V,
    points: V,
    per_point: V,
    cells: V,
}

impl<V: Vector> Ruler<V> {
    /// The cell, the offset from its middle, and whether the patch has that cell.
    #[inline(always)]
    fn locate(&self, [x, y, z]: [V; 3]) -> (V, V, V::Mask) {
        let half = V::new(0.5);
        let u = x.mul_add(self.scale[0], y.mul_add(self.scale[1], z.mul_add(self.scale[2], self.fraction)));
        let unwrapped = u.floor() + self.whole;
        let cell = ((unwrapped + half) * self.per_point).floor().neg_mul_add(self.points, unwrapped);
        (cell, u - u.floor() - half, cell.less_than(self.cells) & (-half).less_than(cell))
    }
}

impl<R: Real> Sort<'_, R> {
    #[inline(always)]
    fn ruler<V: Vector, const ABSOLUTE: bool>(&self, axis: usize) -> Ruler<V> {
        let (points, region) = (self.mesh.grid[axis] as f64, self.patch.region);
        let origin = if ABSOLUTE { 0.0 } else { (self.origin * self.scale)[axis] };
        Ruler {
            scale: [V::new(self.scale[0][axis]), V::new(self.scale[1][axis]), V::new(self.scale[2][axis])],
            fraction: V::new(origin - origin.floor()),
            whole: V::new((origin.floor() - region.start[axis] as f64) % points),
            points: V::new(points),
            per_point: V::new(1.0 / points),
            cells: V::new((region.len[axis] + 1 - self.mesh.order) as f64),
        }
    }

    /// The positions and charges of the clusters from `first`. Lanes past the last cluster have no charge.
    #[inline(always)]
    fn load<V: Vector, const ABSOLUTE: bool>(clusters: &[Cluster<R>], first: usize, origin: Vec3) -> ([V; 3], V) {
        let last;
        let group = if let Some(group) = clusters.get(first..first + V::QUADS) {
            group
        } else {
            let [x, y, z, _] = clusters[first];
            last = array_of::<_, 4>(|k| clusters.get(first + k).copied().unwrap_or([x, y, z, [R::ZERO; 4]]));
            &last[..V::QUADS]
        };
        let [x, y, z, charge] = array_of(
            #[inline(always)]
            |row| {
                V::from_quads(
                    #[inline(always)]
                    |k| converted(&group[k][row]),
                )
            },
        );
        (
            if ABSOLUTE { [x + V::new(origin[0]), y + V::new(origin[1]), z + V::new(origin[2])] } else { [x, y, z] },
            charge,
        )
    }

    /// Works in vectors `V`, for kernels that work in vectors `W`.
    #[inline(always)]
    fn sort<V: Vector, W: Vector, const ABSOLUTE: bool>(self) -> bool {
        let rulers = [self.ruler::<V, ABSOLUTE>(0), self.ruler::<V, ABSOLUTE>(1), self.ruler::<V, ABSOLUTE>(2)];
        let Self { clusters, origin, patch: Patch { region, planes, cursors, atoms, corners, places, .. }, .. } = self;
        let (planes, atoms, corners) = (&mut planes[..], &mut atoms[..], &mut corners[..]);
        let corners = &mut corners[..atoms.len()];
        let (nowhere, pitch) = (V::new((planes.len() - 1) as f64), V::new(region.pitch as f64));
        let cursors = cursors.as_flattened_mut();
        let groups = clusters.len().div_ceil(V::QUADS);

        cursors.fill(0);
        // Neighbours mostly share a plane, and would queue for a single counter.
        let queue = V::from_fn(|lane| Real::new((lane % 4) as f64));
        for (group, places) in places.chunks_exact_mut(V::LANES).take(groups).enumerate() {
            let (position, charge) = Self::load::<V, ABSOLUTE>(clusters, group * V::QUADS, origin);
            let (x, _, inside) = rulers[0].locate(position);
            let x = V::select(inside & V::zero().less_than(charge.abs()), x, nowhere)
                .mul_add(V::new(4.0), queue)
                .to_raw_integer();
            for lane in 0..V::LANES {
                places[lane] = x.lanes()[lane].raw() as u32;
            }
            for four in std::hint::black_box(places).as_chunks::<4>().0 {
                for &queue in four {
                    cursors[queue as usize] += 1;
                }
            }
        }
        let mut end = 0;
        for (plane, cursors) in planes.iter_mut().zip(cursors.chunks_exact_mut(4)) {
            let start = end;
            cursors.iter_mut().for_each(|cursor| end += std::mem::replace(cursor, end));
            *plane = start..end.next_multiple_of(W::LANES as u32);
            atoms[end as usize..plane.end as usize].fill([R::ZERO; 4]);
            corners[end as usize..plane.end as usize].fill(0);
            end = plane.end;
        }

        let mut all_inside = u16::MAX >> (MAX_LANES - V::LANES);
        let every_lane = all_inside;
        for (group, places) in places.chunks_exact_mut(V::LANES).take(groups).enumerate() {
            let (position, charge) = Self::load::<V, ABSOLUTE>(clusters, group * V::QUADS, origin);
            let (_, dx, inside_x) = rulers[0].locate(position);
            let (y, dy, inside_y) = rulers[1].locate(position);
            let (z, dz, inside_z) = rulers[2].locate(position);
            let inside = inside_x & inside_y & inside_z;
            all_inside &= V::bits_of(inside);
            let corner = y.mul_add(pitch, z).keep(inside).to_raw_integer();
            let rows = V::transpose_quads([dx.keep(inside), dy.keep(inside), dz.keep(inside), charge.keep(inside)]);
            // Through memory: scalar loads are cheaper than extracting each lane from the register.
            let lanes = (corner, rows);
            let (corner, rows) = std::hint::black_box(&lanes);
            for quad in 0..V::QUADS {
                for row in 0..4 {
                    let lane = 4 * quad + row;
                    let cursor = &mut cursors[places[lane] as usize];
                    let place = *cursor;
                    (places[lane], *cursor) = (place, place + 1);
                    prefetch(atoms, place as usize + AHEAD);
                    atoms[place as usize] = converted(&rows[row].lanes().as_chunks().0[quad]);
                    corners[place as usize] = corner.lanes()[lane].raw() as u32;
                }
            }
        }
        if let Some(uncharged) = planes.last() {
            atoms[uncharged.start as usize..uncharged.end as usize].fill([R::ZERO; 4]);
        }
        all_inside == every_lane
    }
}

/// Turns the sorted gradients along the grid's axes into the clusters' forces.
pub struct Unsort<'a, R> {
    pub scale: Mat3,
    pub patch: &'a Patch<R>,
    pub forces: &'a mut [ClusterForce<R>],
}

impl<R: Real> Kernel for Unsort<'_, R> {
    type Output = ();
    #[inline(always)]
    fn run<I: Isa>(self) {
        self.unsort::<Wide<R, I>>();
    }
}

impl<R: Real> Unsort<'_, R> {
    #[inline(always)]
    fn unsort<V: Vector<Real = R>>(self) {
        let Self { scale, patch, forces } = self;
        let (atoms, scale) = (&patch.atoms[..], scale.0.map(|row| row.0.map(|x| R::new(-x))));
        for (forces, places) in forces.chunks_mut(V::QUADS).zip(patch.places.chunks_exact(V::LANES)) {
            let last = 4 * forces.len() - 1;
            let [a, b, c, charge] = if last == V::LANES - 1 {
                V::gather(
                    #[inline(always)]
                    |lane| {
                        prefetch(atoms, places[lane] as usize + AHEAD);
                        atoms[places[lane] as usize]
                    },
                )
            } else {
                V::gather(
                    #[inline(always)]
                    |lane| atoms[places[lane.min(last)] as usize],
                )
            };
            for axis in 0..3 {
                let [sa, sb, sc] = scale[axis];
                let force = a.mul_add(V::splat(sa), b.mul_add(V::splat(sb), c * V::splat(sc))) * charge;
                for k in 0..V::QUADS {
                    if let Some(cluster) = forces.get_mut(k) {
                        cluster[axis] = force.quad(k);
                    }
                }
            }
        }
    }
}
