//! What the engine takes for granted of a system.

use tsubu_model::bonded::{BondedTerms, Term};
use tsubu_model::pair::PairPotential;
use tsubu_model::sites::Construction;
use tsubu_model::{Molecule, System, Vec3};

use super::{Judge, LONGEST, SHORTEST};
use crate::indices::has_repeats;
use crate::prepare::rest_length;

/// Ids are counted in 64 bits.
const MOST_ATOMS: f64 = 1e18;
/// The least distance between opposite faces of a cell, as a part of the edge between them.
const FLATTEST: f64 = 1e-3;
/// Far above any weight or distance in use, and low enough to keep a site near its atoms.
const LARGEST_SITE_PARAMETER: f64 = 1e3;

impl Judge<'_> {
    pub(super) fn system(&mut self, system: &System) {
        let System { topology, cell, positions, copies, .. } = system;
        let copy_count: f64 = copies.iter().map(|&copies| f64::from(copies)).product();
        self.within(format_args!("the number of atoms"), copy_count * positions.len() as f64, 1.0..=MOST_ATOMS);
        for axis in 0..3 {
            let (edge, number) = (cell.vectors()[axis].norm(), axis + 1);
            let is_sound = self.within(format_args!("the length of cell vector {number}"), edge, SHORTEST..=LONGEST);
            if is_sound && !(FLATTEST * edge..).contains(&cell.widths()[axis]) {
                self.refuse("the cell is all but flat", "give three independent vectors");
            }
            if copies[axis] > 1 && !cell.periodic()[axis] {
                let fault = format!("the cell is not periodic along its vector {number}, and cannot be repeated there");
                self.refuse(&fault, "give it a `system.box`, or replicate by 1");
            }
        }
        self.vectors("a coordinate", positions);
        self.vectors("a velocity", system.velocities.as_deref().unwrap_or_default());
        self.vectors("a reference coordinate", system.anchors.as_deref().unwrap_or_default());

        let (names, potentials) = (&topology.type_names, &topology.pair_potentials);
        let is_absurd = |potential: &PairPotential| match *potential {
            PairPotential::LennardJones { c6, c12 } => ![c6, c12].iter().all(|c| c.abs() < 1e30),
            PairPotential::Other(_) => false,
        };
        if let Some(pair) = potentials.iter().position(is_absurd) {
            let [a, b] = [pair / names.len(), pair % names.len()].map(|index| &names[index]);
            self.refuse(&format!("the Lennard-Jones terms of `{a}` and `{b}` are too large"), "check their units");
        }
        topology.molecules.iter().for_each(|molecule| self.molecule(molecule, potentials.types()));
        self.terms("the system", &topology.intermolecular, positions.len());
    }

    fn vectors(&mut self, what: &str, vectors: &[Vec3]) {
        let is_absurd = |component: &f64| !(-LONGEST..=LONGEST).contains(component);
        let components = vectors.iter().flat_map(|vector| vector.0).enumerate();
        if let Some((place, value)) = components.into_iter().find(|(_, component)| is_absurd(component)) {
            self.within(format_args!("{what} of atom {}", place / 3 + 1), value, -LONGEST..=LONGEST);
        }
    }

    fn molecule(&mut self, molecule: &Molecule, types: usize) {
        let Molecule { name, atoms, constraints, virtual_sites, rigid_bodies, shells, .. } = molecule;
        self.terms(name, &molecule.terms, atoms.len());
        let pairs = molecule.exclusions.iter().chain(&molecule.connections).copied();
        let pairs = pairs.chain(constraints.iter().map(|constraint| constraint.atoms));
        let mut pairs = pairs.chain(shells.iter().map(|unit| [unit.core, unit.shell]));
        let of_sites = virtual_sites.iter().flat_map(|site| site.parents.iter().chain([&site.site]));
        let is_sound = pairs.all(|pair| are_members(&pair, atoms.len()))
            && of_sites.chain(rigid_bodies.iter().flatten()).all(|&atom| (atom as usize) < atoms.len())
            && atoms.iter().all(|atom| (atom.atom_type as usize) < types);
        if !is_sound {
            return self.refuse_indices(name);
        }
        let mut is_carried = vec![false; atoms.len()];
        let placed = virtual_sites.iter().map(|site| site.site).chain(shells.iter().map(|unit| unit.shell));
        placed.chain(rigid_bodies.iter().flatten().copied()).for_each(|atom| is_carried[atom as usize] = true);
        for ((number, atom), is_carried) in (1..).zip(atoms).zip(is_carried) {
            let who = format_args!("atom {number} ({}) of `{name}`", atom.name);
            if atom.mass != 0.0 || !(is_carried || atom.frozen == [true; 3]) {
                self.within(format_args!("the mass of {who}"), atom.mass, 1e-6..=1e15);
            }
            self.within(format_args!("the charge of {who}"), atom.charge, -1e6..=1e6);
        }
        for site in virtual_sites {
            let what = format_args!("a parameter of the virtual site {} of `{name}`", site.site + 1);
            self.within(what, largest_parameter(&site.construction), 0.0..=LARGEST_SITE_PARAMETER);
        }
        for length in molecule.terms.bonds.iter().filter_map(rest_length) {
            self.within(format_args!("a bond's length in `{name}`"), length, 0.0..=LONGEST);
        }
        for constraint in constraints {
            self.within(format_args!("a constraint's length in `{name}`"), constraint.length, SHORTEST..=LONGEST);
        }
    }

    pub(super) fn terms(&mut self, owner: &str, terms: &BondedTerms, atoms: usize) {
        fn fit<const N: usize, Form>(terms: &[Term<N, Form>], atoms: usize) -> bool {
            terms.iter().all(|term| term.atoms.windows(N.min(4)).all(|members| are_members(members, atoms)))
        }
        let BondedTerms { anchors, bonds, pairs, angles, dihedrals, inversions, cmaps } = terms;
        let of_few = fit(anchors, atoms) && fit(bonds, atoms) && fit(pairs, atoms) && fit(angles, atoms);
        if !(of_few && fit(dihedrals, atoms) && fit(inversions, atoms) && fit(cmaps, atoms)) {
            self.refuse_indices(owner);
        }
    }

    fn refuse_indices(&mut self, owner: &str) {
        self.refuse(&format!("a term of `{owner}` names an atom twice, or one that is not there"), "correct it");
    }
}

fn are_members(members: &[u32], atoms: usize) -> bool {
    members.iter().all(|&atom| (atom as usize) < atoms) && !has_repeats(members)
}

fn largest_parameter(construction: &Construction) -> f64 {
    let largest = |values: &[f64]| values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0);
    match *construction {
        Construction::Linear { ref weights } => largest(weights),
        Construction::AlongBond { distance } | Construction::InPlaneAtAngle { distance, .. } => distance.abs(),
        Construction::InPlaneAtDistance { a, distance } => largest(&[a, distance]),
        Construction::OutOfPlane { a, b, c } | Construction::AlongNormal { a, b, distance: c } => largest(&[a, b, c]),
        Construction::LocalFrame { ref offset, .. } => largest(offset),
    }
}
