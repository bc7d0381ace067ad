//! Bounding boxes of clusters, and of strips of clusters, laid out for sixteen tests at a time.

use tsubu_model::{Bounds, Vec3};
use tsubu_simd::{Real, Vector};

use crate::cluster::{Cluster, STRIP};

/// The low corner, then the high one.
pub(super) type Corners = [[f32; 3]; 2];

const NOWHERE: Corners = [[1e18; 3], [-1e18; 3]];

/// Sixteen boxes.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Sixteen([[[f32; STRIP]; 3]; 2]);

impl Sixteen {
    fn new(boxes: impl Iterator<Item = Corners>) -> Self {
        let mut all = Self(NOWHERE.map(|corner| corner.map(|x| [x; STRIP])));
        for (lane, [low, high]) in boxes.enumerate() {
            for axis in 0..3 {
                (all.0[0][axis][lane], all.0[1][axis][lane]) = (low[axis], high[axis]);
            }
        }
        all
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Corners {
        let [low, high] = &self.0;
        [[low[0][lane], low[1][lane], low[2][lane]], [high[0][lane], high[1][lane], high[2][lane]]]
    }

    fn around(&self) -> Corners {
        let [low, high] = &self.0;
        [
            low.map(|x| x.into_iter().fold(NOWHERE[0][0], lesser)),
            high.map(|x| x.into_iter().fold(NOWHERE[1][0], greater)),
        ]
    }

    /// A bit for each box that is nearer to `other` than the root of `reach_squared`.
    #[inline(always)]
    pub fn near<V: Vector<Real = f32>>(&self, other: &Corners, reach_squared: f32) -> u16 {
        let mut bits = 0;
        for first in (0..STRIP).step_by(V::LANES) {
            let mut gap_squared = V::zero();
            for axis in 0..3 {
                let above = V::load(&self.0[0][axis][first..]) - V::splat(other[1][axis]);
                let below = V::splat(other[0][axis]) - V::load(&self.0[1][axis][first..]);
                let gap = above.max(below).max(V::zero());
                gap_squared = gap.mul_add(gap, gap_squared);
            }
            bits |= V::bits_of(gap_squared.less_than(V::splat(reach_squared))) << first;
        }
        bits
    }
}

fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The boxes of one block, relative to its origin. Its strips count from its first cluster.
#[derive(Clone, Default)]
pub struct Boxes {
    pub(super) clusters: Vec<Sixteen>,
    pub(super) strips: Vec<Sixteen>,
    /// For each strip, a bit for each cluster whose number on its owner is odd.
    pub(super) odd: Vec<u16>,
}

impl Boxes {
    /// `number` gives each cluster's number on the rank that owns it.
    pub fn new<R: Real>(clusters: &[Cluster<R>], number: impl Fn(usize) -> usize) -> Self {
        let corners = |cluster: &Cluster<R>| {
            let along = |axis: usize| cluster[axis].map(|x| x.get() as f32);
            [lesser, greater].map(|pick| [0, 1, 2].map(along).map(|[a, b, c, d]| pick(pick(a, b), pick(c, d))))
        };
        let boxes: Vec<_> = clusters.chunks(STRIP).map(|strip| Sixteen::new(strip.iter().map(corners))).collect();
        let strips = boxes.chunks(STRIP).map(|strips| Sixteen::new(strips.iter().map(Sixteen::around))).collect();
        let mut odd = vec![0; boxes.len()];
        (0..clusters.len())
            .for_each(|cluster| odd[cluster / STRIP] |= (number(cluster) as u16 & 1) << (cluster % STRIP));
        Self { clusters: boxes, strips, odd }
    }

    pub fn strips(&self) -> usize {
        self.clusters.len()
    }

    /// The box around the whole block.
    pub fn bounds(&self) -> Bounds {
        self.strips.iter().map(|strips| bounds(strips.around())).fold(Bounds::EMPTY, Bounds::union)
    }

    pub fn cluster_bounds(&self, cluster: usize) -> Bounds {
        bounds(self.clusters[cluster / STRIP].get(cluster % STRIP))
    }

    pub fn strip_bounds(&self, strip: usize) -> Bounds {
        bounds(self.strips[strip / STRIP].get(strip % STRIP))
    }
}

fn bounds(corners: Corners) -> Bounds {
    let [low, high] = corners.map(|corner| Vec3(corner.map(f64::from)));
    Bounds { low, high }
}
