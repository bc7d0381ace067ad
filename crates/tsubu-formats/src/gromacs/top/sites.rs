//! Virtual sites: their function types, the parameters that follow from bonds and angles where a line gives none, and
//! the terms that a site makes constant.

use std::collections::{HashMap, HashSet};
use std::f64::consts::{FRAC_PI_6, TAU};

use tsubu_model::bonded::DihedralForm;
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::{EnergyTerm, Molecule};

use super::row::{Parameters, Row};
use crate::Problem;
use crate::indices::sorted;
use crate::prepare::{rest_angle, rest_length};
use crate::text::Span;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// On the point, line or plane of its one, two or three parents.
    Linear,
    AlongBond,
    InPlaneAtDistance,
    InPlaneAtAngle,
    OutOfPlane,
    /// The older construction from four atoms.
    TowardsPlane,
    AlongNormal,
    /// A weighted centre of any number of atoms.
    Centre,
}

/// A site as its line gives it.
pub(super) struct SiteRow<'a> {
    line: Span<'a>,
    site: u32,
    parents: Vec<u32>,
    kind: Kind,
    /// A negative function type asks for the mirror image.
    mirrored: bool,
    values: Option<Vec<f64>>,
}

impl<'a> SiteRow<'a> {
    /// A row of `[ virtual_sites1 ]` to `[ virtual_sites4 ]`.
    pub fn read(mut row: Row<'a, '_>, parent_count: usize, atoms: u64) -> Result<Self, Problem> {
        let site = row.atom(atoms)?;
        let parents = (0..parent_count).map(|_| row.atom(atoms)).collect::<Result<_, _>>()?;
        let function = row.function()?;
        let (kind, count) = match (parent_count, function) {
            (1..=3, 1) => (Kind::Linear, parent_count - 1),
            (2, 2) => (Kind::AlongBond, 1),
            (3, 2) => (Kind::InPlaneAtDistance, 2),
            (3, 3 | -3) => (Kind::InPlaneAtAngle, 2),
            (3, 4 | -4) => (Kind::OutOfPlane, 3),
            (4, 1) => (Kind::TowardsPlane, 3),
            (4, 2) => (Kind::AlongNormal, 3),
            _ => return Err(unknown_function(row.line, function)),
        };
        let values: Option<Parameters> =
            (count == 0 || !row.words.is_empty()).then(|| row.parameters(count)).transpose()?;
        let values = values.map(|values| values[..count].to_vec());
        Ok(Self { line: row.line, site, parents, kind, mirrored: function < 0, values })
    }

    /// A row of `[ virtual_sitesn ]`.
    pub fn read_centre(mut row: Row<'a, '_>, molecule: &Molecule) -> Result<Self, Problem> {
        let atoms = molecule.atoms.len() as u64;
        let (site, function) = (row.atom(atoms)?, row.function()?);
        let (mut parents, mut weights) = (Vec::new(), Vec::new());
        while !row.words.is_empty() {
            let parent = row.atom(atoms)?;
            parents.push(parent);
            weights.push(match function {
                1 => 1.0,
                2 => molecule.atoms[parent as usize].mass,
                3 => row.real("the weight")?,
                _ => return Err(unknown_function(row.line, function)),
            });
        }
        let sum: f64 = weights.iter().sum();
        if sum <= 0.0 {
            return Err(row
                .line
                .error("the site's atoms have no weight")
                .remedy("name atoms that have mass or weight"));
        }
        let values = Some(weights.iter().map(|weight| weight / sum).collect());
        Ok(Self { line: row.line, site, parents, kind: Kind::Centre, mirrored: false, values })
    }

    fn construction(&self, v: &[f64]) -> Construction {
        match self.kind {
            Kind::Centre => Construction::Linear { weights: v.to_vec() },
            Kind::Linear => Construction::Linear { weights: [&[1.0 - v.iter().sum::<f64>()], v].concat() },
            Kind::AlongBond => Construction::AlongBond { distance: v[0] },
            Kind::InPlaneAtDistance => Construction::InPlaneAtDistance { a: v[0], distance: v[1] },
            Kind::InPlaneAtAngle => {
                let angle = if self.mirrored { TAU - v[0].to_radians() } else { v[0].to_radians() };
                Construction::InPlaneAtAngle { angle, distance: v[1] }
            }
            Kind::OutOfPlane => {
                Construction::OutOfPlane { a: v[0], b: v[1], c: if self.mirrored { -v[2] } else { v[2] } }
            }
            // The site is on the frame's x axis, so that any y will do.
            Kind::TowardsPlane => Construction::LocalFrame {
                x_weights: vec![-1.0, 1.0 - v[0] - v[1], v[0], v[1]],
                y_weights: vec![0.0, -1.0, 1.0, 0.0],
                offset: [v[2], 0.0, 0.0],
            },
            Kind::AlongNormal => Construction::AlongNormal { a: v[0], b: v[1], distance: v[2] },
        }
    }

    /// The parameters that put the site where the rest lengths and angles around it would put a real atom.
    fn derive(&self, shape: &Shape, is_dummy_mass: impl Fn(u32) -> bool) -> Option<Vec<f64>> {
        let (site, i) = (self.site, self.parents[0]);
        let reach = || shape.length(site, i);
        // A neighbour of i, in parts along and across the line from i to the site.
        let split = |atom| {
            let (length, (across, along)) = (shape.length(i, atom)?, shape.angle(site, i, atom)?.sin_cos());
            Some((length * along, length * across))
        };
        Some(match (self.kind, &self.parents[1..]) {
            (Kind::Linear | Kind::OutOfPlane, &[j, k]) if is_dummy_mass(j) && is_dummy_mass(k) => {
                self.derive_on_dummy_masses(shape, [i, j, k])?
            }
            (Kind::InPlaneAtDistance, &[j, k]) => vec![split(j)?.1 / (split(j)?.1 + split(k)?.1), -reach()?],
            (Kind::InPlaneAtAngle, &[j, _]) => vec![shape.angle(site, i, j)?.to_degrees(), reach()?],
            (Kind::OutOfPlane, &[j, k]) => {
                let (reach, (sin, cos)) = (reach()?, shape.angle(j, i, k)?.sin_cos());
                let (on_j, on_k) = (reach * shape.angle(site, i, j)?.cos(), reach * shape.angle(site, i, k)?.cos());
                let (a, b) = ((on_j - on_k * cos) / (sin * sin), (on_k - on_j * cos) / (sin * sin));
                let height = (reach * reach - a * on_j - b * on_k).sqrt();
                let (to_j, to_k) = (shape.length(i, j)?, shape.length(i, k)?);
                vec![a / to_j, b / to_k, -height / (to_j * to_k * sin)]
            }
            (Kind::AlongNormal, &[j, k, l]) => vec![split(j)?.0 / split(k)?.0, split(j)?.0 / split(l)?.0, reach()?],
            _ => return None,
        })
    }

    /// An atom of a CH₃ or NH₃ group whose mass pdb2gmx has moved to two dummies. The group's heavy atom follows them.
    fn derive_on_dummy_masses(&self, shape: &Shape, [anchor, first, second]: [u32; 3]) -> Option<Vec<f64>> {
        let heavy = first.max(second) + 1;
        let half_width = 0.5 * shape.length(first, second)?;
        let height = (shape.length(anchor, first)?.powi(2) - half_width * half_width).sqrt();
        let (mut along, mut across) = (shape.length(anchor, heavy)?, 0.0);
        if self.site != heavy {
            let (bond, angle) = (shape.length(heavy, self.site)?, shape.angle(anchor, heavy, self.site)?);
            (along, across) = (along - bond * angle.cos(), bond * angle.sin());
        }
        let weights = |sideways: f64| [1.0, -1.0].map(|sign| 0.5 * (along / height + sign * sideways / half_width));
        if self.kind == Kind::Linear {
            return Some(weights(across).to_vec());
        }
        let [a, b] = weights(-across * FRAC_PI_6.sin());
        Some(vec![a, b, across * FRAC_PI_6.cos() / (2.0 * height * half_width)])
    }
}

fn unknown_function(line: Span, function: i32) -> Problem {
    line.error(format!("this kind of virtual site has no function type {function}")).remedy("correct it")
}

/// A molecule's rest lengths and angles.
struct Shape {
    lengths: HashMap<[u32; 2], f64>,
    angles: HashMap<(u32, [u32; 2]), f64>,
}

impl Shape {
    fn of(molecule: &Molecule) -> Self {
        let bonds = molecule.terms.bonds.iter().filter_map(|bond| Some((sorted(bond.atoms), rest_length(bond)?)));
        let constraints = molecule.constraints.iter().map(|constraint| (sorted(constraint.atoms), constraint.length));
        let angles = molecule.terms.angles.iter().filter_map(|term| {
            let [i, vertex, k] = term.atoms;
            Some(((vertex, sorted([i, k])), rest_angle(term)?))
        });
        Self { lengths: constraints.chain(bonds).collect(), angles: angles.collect() }
    }

    fn length(&self, i: u32, j: u32) -> Option<f64> {
        self.lengths.get(&sorted([i, j])).copied()
    }

    fn angle(&self, i: u32, vertex: u32, k: u32) -> Option<f64> {
        self.angles.get(&(vertex, sorted([i, k]))).copied()
    }
}

/// The sites of a molecule, each after those that it is built from.
pub(super) fn build(
    rows: &[SiteRow],
    molecule: &Molecule,
    is_dummy_mass: impl Fn(u32) -> bool,
) -> Result<Vec<VirtualSite>, Problem> {
    let shape = rows.iter().any(|row| row.values.is_none()).then(|| Shape::of(molecule));
    let mut unplaced = HashSet::new();
    for row in rows {
        let number = row.site + 1;
        if !unplaced.insert(row.site) {
            return Err(row.line.error(format!("atom {number} is already a virtual site")).remedy("remove one line"));
        }
        if molecule.atoms[row.site as usize].mass != 0.0 {
            return Err(row.line.error(format!("the virtual site {number} has a mass")).remedy("set it to 0"));
        }
    }
    let (mut sites, mut waiting): (_, Vec<&SiteRow>) = (Vec::new(), rows.iter().collect());
    while let Some(&first) = waiting.first() {
        let ready: Vec<_> = waiting.extract_if(.., |row| row.parents.iter().all(|p| !unplaced.contains(p))).collect();
        if ready.is_empty() {
            return Err(first.line.error("this site is built from a site that depends on itself").remedy("correct it"));
        }
        for row in ready {
            let values = row.values.clone().or_else(|| row.derive(shape.as_ref()?, &is_dummy_mass));
            let values = values.filter(|values| values.iter().all(|value| value.is_finite())).ok_or_else(|| {
                let problem = row.line.error("this site has no parameters, and its bonds and angles do not give them");
                problem.remedy("write them on the line")
            })?;
            sites.push(VirtualSite {
                site: row.site,
                parents: row.parents.clone(),
                construction: row.construction(&values),
            });
            unplaced.remove(&row.site);
        }
    }
    Ok(sites)
}

/// Removes what grompp removes: bonds, constraints, angles and dihedrals that the constructions hold constant.
pub(super) fn remove_constant_terms(rows: &[SiteRow], molecule: &mut Molecule) {
    let sites: HashMap<u32, &SiteRow> =
        rows.iter().filter(|row| row.kind != Kind::Centre).map(|row| (row.site, row)).collect();
    if sites.is_empty() {
        return;
    }
    let constrained: HashSet<[u32; 2]> =
        molecule.constraints.iter().map(|constraint| sorted(constraint.atoms)).collect();
    // The parents of the term's sites, if they all have the same and the term has no other atom. In a dihedral,
    // grompp passes over a site with another number of parents than the first, and its energies depend on that.
    let frame = |atoms: &[u32]| {
        let parents = &atoms.iter().find_map(|atom| sites.get(atom))?.parents;
        let same = |others: &[u32]| match others.len() == parents.len() {
            true => others.iter().all(|other| parents.contains(other)),
            false => atoms.len() == 4,
        };
        let belongs = |atom| sites.get(atom).map_or(parents.contains(atom), |row| same(&row.parents));
        atoms.iter().all(belongs).then_some(parents)
    };
    let is_constant = |atoms: &[u32], fixes_it: &[Kind]| {
        frame(atoms).is_some_and(|parents| {
            let on_axis = |atom| {
                sites.get(atom).map_or(parents.iter().take(2).any(|p| p == atom), |row| fixes_it.contains(&row.kind))
            };
            let mut sides = parents.iter().zip(parents.iter().cycle().skip(1));
            atoms.iter().all(on_axis) || sides.all(|(&a, &b)| constrained.contains(&sorted([a, b])))
        })
    };
    let at_distance = [Kind::InPlaneAtDistance, Kind::InPlaneAtAngle, Kind::TowardsPlane, Kind::AlongNormal];
    let hangs_from_origin = |[a, b]: [u32; 2], kinds: &[Kind]| {
        let hangs =
            |site, origin| sites.get(&site).is_some_and(|row| kinds.contains(&row.kind) && row.parents[0] == origin);
        (hangs(a, b) && !sites.contains_key(&b)) || (hangs(b, a) && !sites.contains_key(&a))
    };
    let has_fixed_length =
        |atoms: [u32; 2]| hangs_from_origin(atoms, &at_distance) || is_constant(&atoms, &at_distance);
    let terms = &mut molecule.terms;
    terms.bonds.retain(|bond| rest_length(bond).is_none() || !has_fixed_length(bond.atoms));
    molecule.constraints.retain(|c| !has_fixed_length(c.atoms) && !hangs_from_origin(c.atoms, &[Kind::OutOfPlane]));
    terms.angles.retain(|angle| !is_constant(&angle.atoms, &[Kind::InPlaneAtAngle]));
    // The spring of a Urey-Bradley angle goes with it.
    let ends: HashSet<[u32; 2]> = terms.angles.iter().map(|angle| [angle.atoms[0], angle.atoms[2]]).collect();
    terms.bonds.retain(|bond| bond.counts_as != EnergyTerm::UreyBradley || ends.contains(&bond.atoms));
    terms.dihedrals.retain(|term| {
        let removable = match term.form {
            DihedralForm::Periodic { .. } => term.counts_as == EnergyTerm::Dihedral,
            ref form => matches!(form, DihedralForm::Harmonic { .. }),
        };
        !removable || frame(&term.atoms).is_none()
    });
}
