//! The legs of one vector of centres: gathered from the list, filtered to a term's cutoff, and scattered as forces.

use std::ops::Range;

use tsubu_simd::{Real, Triple, Vector, array_of};

use crate::cluster::FixedPoint;

/// Packs each lane's chosen items into the first rows, in order.
pub(super) struct Packer<V, const N: usize> {
    /// What a lane holds in the rows that it does not fill.
    blank: [V; N],
    counts: V,
    pub rows: usize,
}

impl<V: Vector, const N: usize> Packer<V, N> {
    #[inline(always)]
    pub fn new(blank: [V; N]) -> Self {
        Self { blank, counts: V::zero(), rows: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, rows: &mut [[V; N]], items: [V; N], chosen: V::Mask) {
        if V::bits_of(chosen) == 0 {
            return;
        }
        if V::bits_of(chosen & V::new(self.rows as f64 - 0.5).less_than(self.counts)) != 0 {
            rows[self.rows] = self.blank;
            self.rows += 1;
        }
        let mut ahead = self.counts;
        for row in &mut rows[..self.rows] {
            let here = chosen & (ahead * ahead).less_than(V::new(0.5));
            for k in 0..N {
                row[k] = V::select(here, items[k], row[k]);
            }
            ahead = ahead - V::new(1.0);
        }
        self.counts = self.counts + V::new(1.0).keep(chosen);
    }
}

/// The vectors from `origin` to a row of sites, and their types.
#[inline(always)]
pub(super) fn offsets_from<V: Vector>(origin: [V; 4], sites: &[[V::Real; 4]], row: V) -> (Triple<V>, V) {
    let [x, y, z, atom_type] = V::look_up(sites, row);
    (Triple([x - origin[0], y - origin[1], z - origin[2]]), atom_type)
}

/// A row of the list.
struct Candidate<V> {
    /// The vector to it, and its site.
    items: [V; 4],
    r_squared: V,
    atom_type: V,
}

pub(super) struct Leg<V: Vector> {
    /// From the centre to the neighbour. In a lane without this leg it is some finite vector.
    pub unit: Triple<V>,
    pub length: V,
    pub inverse_length: V,
    pub present: V::Mask,
    /// The type's place among those that the term has asked for.
    pub group: usize,
    /// On the neighbour. It must stay zero in a lane without this leg.
    pub force: Triple<V>,
    /// For a term to keep what it has computed about this leg.
    pub notes: [V; 2],
    site: V,
}

pub(super) struct Star<V: Vector> {
    centres: V,
    candidates: Vec<Candidate<V>>,
    packed: Vec<[V; 4]>,
    pub legs: Vec<Leg<V>>,
}

impl<V: Vector> Star<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { centres: V::zero(), candidates: Vec::new(), packed: Vec::new(), legs: Vec::new() }
    }

    #[inline(always)]
    pub fn gather(&mut self, sites: &[[V::Real; 4]], centres: V, rows: &[V]) {
        let origin = V::look_up(sites, centres);
        self.centres = centres;
        self.candidates.clear();
        for &row in rows {
            let (offset, atom_type) = offsets_from(origin, sites, row);
            let [x, y, z] = offset.0;
            self.candidates.push(Candidate { items: [x, y, z, row], r_squared: offset.norm_squared(), atom_type });
        }
        if self.packed.len() < rows.len() {
            self.packed.resize(rows.len(), [centres; 4]);
        }
    }

    /// Adds a leg for each neighbour of a type within a cutoff, and returns which legs they are.
    #[inline(always)]
    pub fn add_legs(&mut self, atom_type: u32, cutoff: f64, group: usize) -> Range<usize> {
        let mut packer = Packer::new([V::new(cutoff), V::zero(), V::zero(), self.centres]);
        let [above, below] = [V::new(f64::from(atom_type) - 0.5), V::new(f64::from(atom_type) + 0.5)];
        for &Candidate { items, r_squared, atom_type } in &self.candidates {
            let near = V::new(1e-20).less_than(r_squared) & r_squared.less_than(V::new(cutoff * cutoff));
            packer.push(&mut self.packed, items, near & above.less_than(atom_type) & atom_type.less_than(below));
        }
        let mut left = packer.counts;
        for &[x, y, z, site] in &self.packed[..packer.rows] {
            let (offset, present) = (Triple([x, y, z]), V::zero().less_than(left));
            let inverse_length = offset.norm_squared().rsqrt();
            let (unit, length) = (offset * inverse_length, offset.norm_squared() * inverse_length);
            let (force, notes) = (Triple::zero(), [V::zero(); 2]);
            self.legs.push(Leg { unit, length, inverse_length, present, group, force, notes, site });
            left = left - V::new(1.0);
        }
        self.legs.len() - packer.rows..self.legs.len()
    }

    /// Adds the legs' forces to the neighbours, and takes them from the centres.
    #[inline(always)]
    pub fn scatter(&self, forces: &mut [[V::Real; 4]], fixed: Option<FixedPoint>) {
        if let Some(fixed) = fixed {
            let mut reaction = [V::zero(); 3];
            for leg in &self.legs {
                let mut force = leg.force.0;
                for axis in 0..3 {
                    force[axis] = fixed.encode_saturating(force[axis]);
                    reaction[axis] = reaction[axis].raw_sub(force[axis]);
                }
                add_to_sites::<V, true>(forces, &leg.site, force);
            }
            add_to_sites::<V, true>(forces, &self.centres, reaction);
        } else {
            let mut reaction = Triple::zero();
            for leg in &self.legs {
                reaction = reaction - leg.force;
                add_to_sites::<V, false>(forces, &leg.site, leg.force.0);
            }
            add_to_sites::<V, false>(forces, &self.centres, reaction.0);
        }
    }
}

#[inline(always)]
fn add_to_sites<V: Vector, const FIXED: bool>(forces: &mut [[V::Real; 4]], sites: &V, [x, y, z]: [V; 3]) {
    // Through memory: loads are cheaper than extracting each quad from its register.
    let rows = V::transpose_quads([x, y, z, V::zero()]);
    let quads: &[[V::Real; 4]] = bytemuck::cast_slice(std::hint::black_box(&rows));
    for lane in 0..V::LANES {
        let (sum, part) = (&mut forces[sites.lanes()[lane].raw() as usize], quads[lane % 4 * V::QUADS + lane / 4]);
        *sum = array_of(|k| FixedPoint::sum(FIXED, sum[k], part[k]));
    }
}
