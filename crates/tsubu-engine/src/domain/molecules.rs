//! Sums over each molecule, wherever its atoms are.

use std::collections::BTreeMap;
use std::ops::Range;

use tsubu_model::System;

use super::Domain;
use crate::catalog::Catalog;
use crate::world::World;

/// The owned atoms of one molecule.
pub(crate) struct MoleculeRun {
    /// The id of the molecule's first atom.
    pub first_id: u64,
    pub atoms: Range<usize>,
    pub whole: bool,
}

pub(super) fn runs<'a>(
    domain: &'a Domain,
    catalog: &'a Catalog,
    system: &'a System,
) -> impl Iterator<Item = MoleculeRun> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let kind = catalog.kind(*domain.kinds.get(start)?);
        let size = system.topology.molecules[kind.template as usize].atoms.len();
        let first_id = domain.ids[start] - u64::from(kind.index);
        let count = domain.ids[start..].iter().take_while(|&&id| id < first_id + size as u64).count();
        start += count;
        Some(MoleculeRun { first_id, atoms: start - count..start, whole: count == size })
    })
}

/// Sums `term` over each molecule that this rank has atoms of. A split molecule is summed on a home rank, in order of id
/// like any other, so that the result does not depend on the owners.
pub(crate) fn molecule_sums<const N: usize>(
    world: &World,
    term: impl Fn(usize) -> [f64; N],
) -> Vec<(MoleculeRun, [f64; N])> {
    let (comm, domain) = (&world.machine.comm, &world.domain);
    let add = |sum: [f64; N], part: &[f64]| std::array::from_fn(|k| sum[k] + part[k]);
    let total = |atoms: Range<usize>| atoms.fold([0.0; N], |sum, atom| add(sum, &term(atom)));
    let mut sums: Vec<_> =
        runs(domain, &world.catalog, &world.system).map(|run| (total(run.atoms.clone()), run)).collect();

    let mut letters = Vec::new();
    for (_, run) in sums.iter().filter(|(_, run)| !run.whole) {
        let home = (run.first_id / 1024 % comm.ranks() as u64) as usize;
        for atom in run.atoms.clone() {
            let head = [run.first_id, domain.ids[atom]].map(|id| id as f64);
            letters.extend(head.into_iter().chain(term(atom)).map(|number| (home, number)));
        }
    }
    let arrived = comm.deliver_items(letters);
    let mut parts: Vec<_> =
        arrived.iter().flat_map(|(rank, numbers)| numbers.chunks(2 + N).map(move |part| (*rank, part))).collect();
    parts.sort_by(|a, b| a.1[1].total_cmp(&b.1[1]));
    let mut answers = BTreeMap::new();
    for molecule in parts.chunk_by(|a, b| a.1[0] == b.1[0]) {
        let sum = molecule.iter().fold([0.0; N], |sum, (_, part)| add(sum, &part[2..]));
        answers.extend(molecule.iter().map(|&(rank, part)| ((rank, part[0] as u64), sum)));
    }
    let answers =
        answers.into_iter().flat_map(|((rank, id), sum)| [id as f64].into_iter().chain(sum).map(move |x| (rank, x)));
    for (_, numbers) in comm.deliver_items(answers) {
        for answer in numbers.chunks(1 + N) {
            let index = sums.partition_point(|(_, run)| run.first_id < answer[0] as u64);
            sums[index].0.copy_from_slice(&answer[1..]);
        }
    }
    sums.into_iter().map(|(sum, run)| (run, sum)).collect()
}
