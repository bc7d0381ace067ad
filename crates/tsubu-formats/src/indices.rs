//! What every reader does with the indices of atoms, types and molecules.

use tsubu_model::topology::MoleculeRun;

use crate::Problem;

/// The table of pair potentials grows with the square of this.
pub const MOST_TYPES: usize = 5000;

/// Members in an order that does not depend on how they were written.
pub fn sorted<T: Ord, const N: usize>(mut members: [T; N]) -> [T; N] {
    members.sort_unstable();
    members
}

pub fn has_repeats(atoms: &[u32]) -> bool {
    (1..atoms.len()).any(|k| atoms[..k].contains(&atoms[k]))
}

/// Each atom's bonded neighbours.
pub fn neighbours(atoms: usize, bonds: &[[u32; 2]]) -> Vec<Vec<u32>> {
    let mut neighbours = vec![Vec::new(); atoms];
    for &[a, b] in bonds {
        neighbours[a as usize].push(b);
        neighbours[b as usize].push(a);
    }
    neighbours
}

/// Puts the lower index of each pair first, sorts them, and leaves each pair of two different atoms once.
pub fn sort_pairs(pairs: &mut Vec<[u32; 2]>) {
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    pairs.sort_unstable();
    pairs.dedup();
    pairs.retain(|[a, b]| a != b);
}

/// Visits each pair of atoms that at most `reach` bonds lie between, lower index first, with the fewest bonds that do.
pub fn visit_pairs_within(atoms: usize, bonds: &[[u32; 2]], reach: u32, mut visit: impl FnMut([u32; 2], u32)) {
    let neighbours = neighbours(atoms, bonds);
    let (mut reached_from, mut reached) = (vec![u32::MAX; atoms], Vec::new());
    for start in 0..atoms as u32 {
        reached.clear();
        reached.push(start);
        reached_from[start as usize] = start;
        let mut shell = 0..1;
        for apart in 1..=reach {
            for place in shell.clone() {
                let onward = neighbours[reached[place] as usize].iter();
                reached.extend(
                    onward.filter(|&&next| std::mem::replace(&mut reached_from[next as usize], start) != start),
                );
            }
            shell = shell.end..reached.len();
            reached[shell.clone()]
                .iter()
                .filter(|&&other| other > start)
                .for_each(|&other| visit([start, other], apart));
        }
    }
}

/// Appends one molecule of the template `molecule`.
pub fn push_molecule(runs: &mut Vec<MoleculeRun>, molecule: u32) {
    match runs.last_mut() {
        Some(last) if last.molecule == molecule => last.count += 1,
        _ => runs.push(MoleculeRun { molecule, count: 1 }),
    }
}

/// To be asked before a table over pairs or triplets of types is made.
pub fn check_type_count(types: usize, most: usize) -> Result<(), Problem> {
    if types <= most {
        return Ok(());
    }
    let problem = Problem::error(format!("there are {types} types of atom, and at most {most} can be used"));
    Err(problem.remedy("give atoms that interact alike the same name or type"))
}
