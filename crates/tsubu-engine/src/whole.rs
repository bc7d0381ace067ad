//! Joins molecules that the input has cut at the faces of the cell.
//!
//! Positions are never wrapped afterwards, so molecules stay whole, and a displacement is a plain difference.

use tsubu_model::{Molecule, System};

use crate::Error;
use crate::grouped::{Grouped, Sets};

pub(crate) fn make_whole(system: &mut System) -> Result<(), Error> {
    if system.cell.is_open() {
        return Ok(());
    }
    let plans: Vec<_> = system.topology.molecules.iter().map(Plan::new).collect();
    let (cell, replicated, mut start) = (system.cell, system.copy_count() > 1, 0);
    for run in &system.topology.runs {
        let (molecule, plan) = (&system.topology.molecules[run.molecule as usize], &plans[run.molecule as usize]);
        for _ in 0..run.count {
            let positions = &mut system.positions[start..start + molecule.atoms.len()];
            start += positions.len();
            for &[placed, next] in &plan.tree {
                let apart = positions[next as usize] - positions[placed as usize];
                positions[next as usize] += cell.near_image(apart) - apart;
            }
            let is_cut = |&[a, b]: &[u32; 2]| {
                let apart = positions[a as usize] - positions[b as usize];
                cell.near_image(apart) != apart
            };
            if replicated && plan.closing.iter().any(is_cut) {
                return Err(Error::Input(format!(
                    "the molecule `{}` is bonded to its own periodic image, so copies of it cannot be made; \
                     build the larger system with its own topology instead of replicating",
                    molecule.name
                )));
            }
        }
    }
    Ok(())
}

struct Plan {
    /// Each atom after one that it is tied to.
    tree: Vec<[u32; 2]>,
    /// The ties that close rings.
    closing: Vec<[u32; 2]>,
}

impl Plan {
    fn new(molecule: &Molecule) -> Self {
        let chain = |atoms: &[u32]| atoms.windows(2).map(|pair| [pair[0], pair[1]]).collect::<Vec<_>>();
        // Rigid ties come first, so that they are whole even in a molecule that cannot be.
        let ties = (molecule.constraints.iter().map(|constraint| constraint.atoms))
            .chain(molecule.rigid_bodies.iter().flat_map(|body| chain(body)))
            .chain(molecule.shells.iter().map(|unit| [unit.core, unit.shell]))
            .chain(molecule.connections.iter().copied())
            .chain(molecule.virtual_sites.iter().filter_map(|site| Some([site.site, *site.parents.first()?])));
        let mut joined = Sets::new(molecule.atoms.len());
        let (forest, closing): (Vec<_>, Vec<_>) = ties.partition(|&[a, b]| joined.merge(a, b));

        let neighbours =
            Grouped::new(molecule.atoms.len(), forest.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).collect());
        let roots = (0..molecule.atoms.len() as u32).filter(|&atom| joined.lowest(atom) == atom);
        let mut tree: Vec<[u32; 2]> = roots.map(|root| [root, root]).collect();
        for next in 0..molecule.atoms.len() {
            let [from, atom] = tree[next];
            tree.extend(neighbours.of(atom).iter().filter(|&&other| other != from).map(|&other| [atom, other]));
        }
        tree.retain(|[from, atom]| from != atom);
        Self { tree, closing }
    }
}
