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
