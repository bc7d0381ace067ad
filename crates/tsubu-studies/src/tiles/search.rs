//! Sorts atoms into compact rows, and lists each row's tiles: boxes around a vector of atoms j first, then the atoms.

use tsubu_model::{Bounds, Vec3};
use tsubu_simd::{Isa, Kernel, MAX_LANES, Simd, Triple, Vector};

use super::{Atoms, Entry, Tiling};

/// The atoms among which all pairs are taken, as in the RIKEN report's appendix.
const ALL_PAIRS: usize = 512;

impl Tiling {
    pub fn list(&mut self, atoms: &Atoms, simd: Simd, margin: f64) {
        self.arrange(atoms, simd);
        simd.run(Search { tiling: self, atoms, reach: atoms.law.cutoff() + margin });
    }

    /// Every tile between two sets of atoms, near or not, many times over. The forces mean nothing.
    pub fn list_all_pairs(&mut self, atoms: &Atoms, simd: Simd) {
        self.arrange(atoms, simd);
        let (atoms_j, half) = (self.shape.atoms_j(), ALL_PAIRS.min(self.order.len() / 32 * 16));
        for first in (0..half).step_by(self.lanes / atoms_j).cycle().take(20_000) {
            self.plain[0].extend((half as u32..2 * half as u32).step_by(atoms_j));
            self.entries.push(Entry { first, shift: [0.0; 3], ends: [0, self.plain[0].len(), 0] });
        }
    }

    /// Slabs along x and columns along y make a row about as long as it is wide. Within it, groups of j are compact too.
    fn arrange(&mut self, atoms: &Atoms, simd: Simd) {
        self.lanes = simd.lanes::<f32>();
        let (atoms_j, count) = (self.shape.atoms_j(), atoms.records.len());
        let (row, widths) = ((self.lanes / atoms_j).max(atoms_j), atoms.cell.widths());
        let edge = (atoms.cell.vectors().determinant().abs() * row as f64 / count as f64).cbrt();
        let column = ((row as f64 * widths[2] / edge) as usize).next_multiple_of(self.lanes).max(self.lanes);
        let slab = column * (widths[1] / edge).round().max(1.0) as usize;
        let mut keyed: Vec<(i32, u32)> = (0..count as u32).map(|atom| (0, atom)).collect();
        let sort = |part: &mut [(i32, u32)], axis: usize| {
            part.iter_mut().for_each(|(key, atom)| *key = (1e4 * atoms.records[*atom as usize][axis]) as i32);
            part.sort_unstable_by_key(|&(key, _)| key);
        };
        let splits = [(row / 2, 0), (row / 4, 1)].into_iter().filter(|&(half, _)| atoms_j > 1 && half >= atoms_j);
        for (size, axis) in
            [(count, 0), (slab, 1), (column, 2)].into_iter().chain(splits.map(|(half, axis)| (2 * half, axis)))
        {
            keyed.chunks_mut(size).for_each(|part| sort(part, axis));
        }
        self.order = keyed.into_iter().map(|(_, atom)| atom).collect();

        let slots = count.next_multiple_of(MAX_LANES);
        for (part, column) in self.columns.iter_mut().enumerate() {
            column.clear();
            column.extend(self.order.iter().map(|&atom| atoms.records[atom as usize][part]));
            column.extend((1..=slots - count).map(|filler| if part == 0 { 1e3 * filler as f32 } else { 0.0 }));
        }
        self.groups.resize(6 * slots, 0.0);
        for (group, numbers) in self.groups.chunks_exact_mut(6 * atoms_j).enumerate() {
            for (column, numbers) in self.columns.iter().zip(numbers.chunks_exact_mut(atoms_j)) {
                numbers.iter_mut().zip(&column[group * atoms_j..]).for_each(|(copy, &number)| *copy = number);
            }
        }
        self.entries.clear();
        self.masked.clear();
        self.plain.iter_mut().for_each(Vec::clear);
    }

    fn bounds(&self, first: usize, count: usize) -> Bounds {
        let position = |slot: usize| Vec3::from_fn(|axis| self.columns[axis][slot].into());
        Bounds::around((first..self.order.len().min(first + count)).map(position))
    }
}

struct Search<'a> {
    tiling: &'a mut Tiling,
    atoms: &'a Atoms,
    reach: f64,
}

impl Kernel for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self) {
        self.search::<I::F32>();
    }
}

impl Search<'_> {
    /// A pair belongs to the row of its earlier slot. A *chunk* is a vector of atoms j.
    #[inline(always)]
    fn search<V: Vector<Real = f32>>(self) {
        let Self { tiling, atoms, reach } = self;
        let (count, atoms_j, reach_squared) = (tiling.order.len(), tiling.shape.atoms_j(), V::new(reach * reach));
        let (atoms_i, chunks) = (V::LANES / atoms_j, count.div_ceil(V::LANES));
        let boxes: Vec<Bounds> = (0..chunks).map(|chunk| tiling.bounds(chunk * V::LANES, V::LANES)).collect();
        let whole = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        let corners = [0, 1, 2].map(|axis| {
            [0, 1].map(|end| {
                let corner = |bounds: &Bounds| [bounds.low, bounds.high][end][axis] as f32;
                boxes.iter().map(corner).chain([1e9; MAX_LANES]).collect::<Vec<_>>()
            })
        });
        // From a bit for each atom to one for the first atom of each group.
        let firsts = (0..MAX_LANES).step_by(atoms_j).map(|lane| 1 << lane).sum::<u16>();
        let by_group =
            |bits: u16| (bits | bits >> (atoms_j / 2) | bits >> (atoms_j / 4) | bits >> (atoms_j - 1)) & firsts;
        let with_vdw =
            |depths: &[f32]| by_group((0..).zip(depths).map(|(lane, &depth)| u16::from(depth > 0.0) << lane).sum());
        let has_vdw: Vec<u16> = tiling.columns[5].chunks(V::LANES).map(with_vdw).collect();
        let mut slots = vec![0; count];
        tiling.order.iter().enumerate().for_each(|(slot, &atom)| slots[atom as usize] = slot);
        // For each group, the lanes that are absent from its tile with the present row; for each chunk, such groups.
        let (mut absent, mut special, mut marked) = (vec![0u16; chunks * V::LANES], vec![0u16; chunks], Vec::new());
        let (mut used, mut candidates) = ([0; 2], vec![0; chunks + 2 * MAX_LANES]);

        for first in (0..count).step_by(atoms_i) {
            let own_chunk = first / V::LANES;
            for i in first..count.min(first + atoms_i) {
                let excluded = atoms.exclusions[tiling.order[i] as usize].iter().map(|&atom| slots[atom as usize]);
                for j in excluded.chain(own_chunk * V::LANES..=i) {
                    let group = j & !(atoms_j - 1);
                    absent[group] |= 1 << ((i - first) * atoms_j + j - group);
                    special[group / V::LANES] |= 1 << (group % V::LANES);
                    marked.push(group);
                }
            }
            let row_has_vdw =
                if tiling.columns[5][first..][..atoms_i].iter().any(|&depth| depth > 0.0) { u16::MAX } else { 0 };
            let own = tiling.bounds(first, atoms_i);
            for image in atoms.cell.images_within(whole, own, reach) {
                let (moved, mut near_chunks) = (own.shifted(atoms.cell.translation(image)), 0);
                for start in (own_chunk..chunks).step_by(V::LANES) {
                    let mut gap_squared = V::zero();
                    for axis in 0..3 {
                        let above = V::load(&corners[axis][0][start..]) - V::new(moved.high[axis]);
                        let gap =
                            above.max(V::new(moved.low[axis]) - V::load(&corners[axis][1][start..])).max(V::zero());
                        gap_squared = gap.mul_add(gap, gap_squared);
                    }
                    append::<V>(
                        &mut candidates,
                        &mut near_chunks,
                        V::bits_of(gap_squared.less_than(reach_squared)),
                        start,
                    );
                }

                let shift = atoms.cell.translation(image).0.map(|x| x as f32);
                let [x, y, z, ..] = &tiling.columns;
                let row = x[first..][..atoms_i].iter().zip(&y[first..]).zip(&z[first..]);
                for chunk in candidates[..near_chunks].iter().map(|&chunk| chunk as usize) {
                    let start = chunk * V::LANES;
                    let others = Triple([V::load(&x[start..]), V::load(&y[start..]), V::load(&z[start..])])
                        - Triple([V::splat(shift[0]), V::splat(shift[1]), V::splat(shift[2])]);
                    let mut nearest = reach_squared;
                    for ((&x, &y), &z) in row.clone() {
                        nearest =
                            nearest.min((Triple([V::splat(x), V::splat(y), V::splat(z)]) - others).norm_squared());
                    }
                    let near = by_group(V::bits_of(nearest.less_than(reach_squared)));
                    let (plain, mut masked, vdw) =
                        (near & !special[chunk], near & special[chunk], has_vdw[chunk] & row_has_vdw);
                    append::<V>(&mut tiling.plain[0], &mut used[0], plain & vdw, start);
                    append::<V>(&mut tiling.plain[1], &mut used[1], plain & !vdw, start);
                    while masked != 0 {
                        let group = start + masked.trailing_zeros() as usize;
                        tiling.masked.push((group as u32, !absent[group]));
                        masked &= masked - 1;
                    }
                }
                if near_chunks > 0 {
                    tiling.entries.push(Entry { first, shift, ends: [tiling.masked.len(), used[0], used[1]] });
                }
            }
            marked.drain(..).for_each(|group| (absent[group], special[group / V::LANES]) = (0, 0));
        }
    }
}

/// Appends `first + k` for each set bit k to the part of a list that is in use.
#[inline(always)]
fn append<V: Vector>(list: &mut Vec<u32>, used: &mut usize, bits: u16, first: usize) {
    if list.len() < *used + MAX_LANES {
        list.resize(*used + 4096, 0);
    }
    V::list_set_bits(bits, first as u32, list[*used..].first_chunk_mut().expect("there is room"));
    *used += bits.count_ones() as usize;
}
