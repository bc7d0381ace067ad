//! Sums over each molecule, wherever its atoms are.

use std::collections::BTreeMap;
use std::ops::Range;

use tsubu_model::System;

use super::{Domain, home_of};
use crate::catalog::Catalog;
use crate::world::World;

/// The owned atoms of one molecule.
pub(crate) struct Fragment {
    /// The id of the molecule's first atom.
    pub first_id: u64,
    pub atoms: Range<usize>,
    pub whole: bool,
}

pub(super) fn fragments<'a>(
    domain: &'a Domain,
    catalog: &'a Catalog,
    system: &'a System,
) -> impl Iterator<Item = Fragment> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let kind = catalog.kind(*domain.kinds.get(start)?);
        let size = system.topology.molecules[kind.template as usize].atoms.len();
        let first_id = domain.ids[start] - u64::from(kind.index);
        let count = domain.ids[start..].iter().take_while(|&&id| id < first_id + size as u64).count();
        start += count;
        Some(Fragment { first_id, atoms: start - count..start, whole: count == size })
    })
}

/// Sums `term` over each molecule that this rank has atoms of. A split molecule is summed on a home rank, in order of id
/// like any other, so that the result does not depend on the owners.
pub(crate) fn molecule_sums<const N: usize>(
    world: &World,
    term: impl Fn(usize) -> [f64; N],
) -> Vec<(Fragment, [f64; N])> {
    let (comm, domain) = (&world.machine.comm, &world.domain);
    let with_sum = |fragment: Fragment| {
        let sum = total(fragment.atoms.clone().map(&term));
        (fragment, sum)
    };
    let mut sums: Vec<_> = fragments(domain, &world.catalog, &world.system).map(with_sum).collect();

    let split = sums.iter().map(|(fragment, _)| fragment).filter(|fragment| !fragment.whole);
    let atoms = split.flat_map(|fragment| fragment.atoms.clone().map(|atom| (fragment.first_id, atom)));
    let terms = atoms.map(|(molecule, atom)| Term { molecule, atom: domain.ids[atom], value: term(atom) });
    let arrived = comm.deliver_records(terms.map(|term| (home_of(term.molecule, comm), term.words())));

    let mut terms: Vec<_> = Term::<N>::all_in(&arrived).collect();
    terms.sort_by_key(|(_, term)| term.atom);
    let mut answers = BTreeMap::new();
    for terms in terms.chunk_by(|a, b| a.1.molecule == b.1.molecule) {
        let value = total(terms.iter().map(|(_, term)| term.value));
        answers.extend(terms.iter().map(|&(rank, term)| ((rank, term.molecule), Term { value, ..term })));
    }
    let arrived = comm.deliver_records(answers.into_iter().map(|((rank, _), sum)| (rank, sum.words())));
    for (_, sum) in Term::all_in(&arrived) {
        let index = sums.partition_point(|(fragment, _)| fragment.first_id < sum.molecule);
        sums[index].1 = sum.value;
    }
    sums
}

fn total<const N: usize>(values: impl Iterator<Item = [f64; N]>) -> [f64; N] {
    values.fold([0.0; N], |sum, value| std::array::from_fn(|k| sum[k] + value[k]))
}

/// An atom's term on its way to its molecule's home, or the sum on its way back.
#[derive(Clone, Copy)]
struct Term<const N: usize> {
    /// The id of its first atom.
    molecule: u64,
    atom: u64,
    value: [f64; N],
}

impl<const N: usize> Term<N> {
    fn words(self) -> impl Iterator<Item = u64> {
        [self.molecule, self.atom].into_iter().chain(self.value.map(f64::to_bits))
    }

    /// Each with its sender.
    fn all_in(messages: &[(usize, Vec<u64>)]) -> impl Iterator<Item = (usize, Self)> {
        let read = |words: &[u64]| Self {
            molecule: words[0],
            atom: words[1],
            value: std::array::from_fn(|k| f64::from_bits(words[2 + k])),
        };
        messages.iter().flat_map(move |(rank, words)| words.chunks(2 + N).map(move |words| (*rank, read(words))))
    }
}
