//! A picture of some thousand atoms, as shaded balls seen at a slant.

use std::fmt::Write;

use tsubu_model::{Atom, Bounds, Element, System, Vec3};

use super::{Text, each, figure, shortened};
use crate::csv;

/// About so many atoms are drawn as balls, and so many of a solvent as specks.
const BALLS: f64 = 4000.0;
const SPECKS: f64 = 1200.0;
/// Molecules of at most so many atoms are a solvent, if there are also some of at least so many.
const SOLVENT_ATOMS: usize = 5;
const SOLUTE_ATOMS: usize = 20;
const VIEW: [f64; 2] = [1000.0, 860.0];
/// Depth is shown by so many veils in the colour of the page.
const VEILS: usize = 6;

#[rustfmt::skip]
const COLOURS: [(&str, &str); 14] = [
    ("H", "#e6e9ee"), ("C", "#7f8b98"), ("N", "#4a78e0"), ("O", "#e2504a"), ("S", "#e3c33a"), ("P", "#ee8c32"),
    ("Na", "#a06be0"), ("K", "#8550c8"), ("Cl", "#4dbb63"), ("Si", "#d9b27c"), ("Ar", "#5cc0d8"), ("Cu", "#cd7f48"),
    ("Au", "#e5bb3c"), ("Fe", "#c8663c"),
];
/// For other names, in turn. The legend lists as many.
const SPARE_COLOURS: [&str; 8] =
    ["#4f9ad6", "#e39a3b", "#45b39a", "#c873ad", "#9a8be0", "#a9b53f", "#d9776a", "#8fa3b0"];

/// Which atoms to draw: a solute rather than its solvent, and heavy atoms rather than hydrogens.
pub struct Selection {
    /// For each template.
    is_solvent: Vec<bool>,
    /// For the solute's heavy atoms, its hydrogens, and the solvent's heavy atoms.
    chances: [f64; 3],
    /// Then a mass says nothing of the element.
    is_reduced: bool,
}

/// Where mass has been moved onto hydrogens, files guess atomic numbers wrongly. So an atom's name has the last word.
fn symbol(atom: &Atom) -> Option<&'static str> {
    let name = atom.name.trim_start_matches(|c: char| c.is_ascii_digit());
    let starts_name = |symbol: &str| name.get(..symbol.len()).is_some_and(|start| start.eq_ignore_ascii_case(symbol));
    let stated = Element::from_number(atom.atomic_number).or_else(|| Element::from_mass(atom.mass));
    let organic = ["H", "C", "N", "O", "S", "P"].into_iter().find(|&symbol| starts_name(symbol));
    match stated.map(|element| element.symbol) {
        // An amino acid's HE is a hydrogen.
        Some(symbol) if starts_name(symbol) && (symbol != "He" || name == "He") => Some(symbol),
        Some(symbol) => organic.or(Some(symbol)),
        None => organic.filter(|_| atom.mass < 20.0),
    }
}

impl Selection {
    pub fn new(system: &System, is_reduced: bool) -> Self {
        let (molecules, counts) = (&system.topology.molecules, system.topology.molecule_counts());
        let has_solute =
            molecules.iter().zip(&counts).any(|(molecule, &n)| n > 0 && molecule.atoms.len() >= SOLUTE_ATOMS);
        let is_solvent =
            molecules.iter().map(|molecule| has_solute && (2..=SOLVENT_ATOMS).contains(&molecule.atoms.len()));
        let (mut selection, mut sizes) =
            (Self { is_solvent: is_solvent.collect(), chances: [0.0; 3], is_reduced }, [0.0; 3]);
        for (template, (molecule, count)) in molecules.iter().zip(counts).enumerate() {
            let classes = molecule.atoms.iter().filter_map(|atom| selection.class(template, atom));
            classes.for_each(|class| sizes[class] += (count * system.copy_count()) as f64);
        }
        let hydrogens = if sizes[0] == 0.0 { BALLS / sizes[1] } else { f64::from(sizes[0] + sizes[1] <= BALLS) };
        selection.chances = [BALLS / sizes[0], hydrogens, SPECKS / sizes[2]];
        selection
    }

    fn class(&self, template: usize, atom: &Atom) -> Option<usize> {
        let is_hydrogen = !self.is_reduced && symbol(atom) == Some("H");
        match (self.is_solvent[template], is_hydrogen) {
            _ if atom.mass == 0.0 => None,
            (true, true) => None,
            (true, false) => Some(2),
            (false, _) => Some(usize::from(is_hydrogen)),
        }
    }

    pub fn chance(&self, template: usize, atom: &Atom) -> f64 {
        self.class(template, atom).map_or(0.0, |class| self.chances[class])
    }

    pub fn dot(&self, (template, atom): (usize, &Atom), position: Vec3) -> Dot {
        let name = symbol(atom).filter(|_| !self.is_reduced).unwrap_or(&atom.name).to_owned();
        Dot { name, position, is_solvent: self.is_solvent[template] }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dot {
    /// Its element, where that is known.
    pub name: String,
    pub position: Vec3,
    pub is_solvent: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture {
    /// A corner of the cell and its three edges, or nothing with open boundaries.
    pub frame: Vec<Vec3>,
    pub dots: Vec<Dot>,
}

/// To the right, down and toward the viewer, with z upright.
fn seen(Vec3([x, y, z]): Vec3) -> Vec3 {
    let ((sin_turn, cos_turn), (sin_tilt, cos_tilt)) = (0.42f64.sin_cos(), 0.3f64.sin_cos());
    let (right, away) = (x * cos_turn + y * sin_turn, y * cos_turn - x * sin_turn);
    Vec3::new(right, -z * cos_tilt - away * sin_tilt, z * sin_tilt - away * cos_tilt)
}

impl Picture {
    pub const FILE_NAME: &str = "picture.csv";

    pub fn to_csv(&self) -> String {
        let frame = self.frame.iter().zip(["corner", "edge", "edge", "edge"]).map(|(&at, what)| (what.into(), at));
        let what = |dot: &Dot| csv::heading(if dot.is_solvent { "solvent" } else { "atom" }, &dot.name);
        let rows = frame.chain(self.dots.iter().map(|dot| (what(dot), dot.position)));
        rows.fold("what,x,y,z\n".into(), |mut text, (what, Vec3([x, y, z]))| {
            _ = writeln!(text, "{what},{x:.3},{y:.3},{z:.3}");
            text
        })
    }

    pub fn from_csv(text: &str) -> Self {
        let mut picture = Self::default();
        for cells in text.lines().take(4 * BALLS as usize).map(csv::cells) {
            let [what, x, y, z] = &cells[..] else { continue };
            let position = Vec3([x, y, z].map(|cell| cell.parse().unwrap_or(f64::NAN)));
            match (csv::name_in(what, "atom"), csv::name_in(what, "solvent")) {
                _ if !position.norm().is_finite() => {}
                (Some(name), _) => picture.dots.push(Dot { name: name.into(), position, is_solvent: false }),
                (_, Some(name)) => picture.dots.push(Dot { name: name.into(), position, is_solvent: true }),
                _ => picture.frame.push(position),
            }
        }
        picture
    }

    fn edges(&self) -> Vec<[Vec3; 2]> {
        let [corner, a, b, c] = self.frame[..] else { return Vec::new() };
        let along =
            |[edge, u, v]: [Vec3; 3]| [Vec3::ZERO, u, v, u + v].map(|to| [corner + to, corner + to + edge].map(seen));
        [[a, b, c], [b, c, a], [c, a, b]].into_iter().flat_map(along).collect()
    }

    /// The radius at which the balls nearly touch, if they fill the box around them.
    fn radius(&self) -> f64 {
        let balls = self.dots.iter().filter(|dot| !dot.is_solvent);
        let size = Bounds::around(balls.clone().map(|dot| dot.position)).size();
        let volume: f64 = size.0.iter().map(|edge| edge.max(0.05 * size.norm())).product();
        0.44 * (volume / balls.filter(|dot| dot.name != "H").count().max(1) as f64).cbrt()
    }

    /// The system has `atoms` in all.
    pub(super) fn draw(&self, atoms: u64) -> String {
        let (edges, mut names) = (self.edges(), Vec::new());
        let mut dots: Vec<_> = self.dots.iter().map(|dot| (seen(dot.position), dot)).collect();
        if dots.is_empty() {
            return String::new();
        }
        let bounds = Bounds::around(dots.iter().map(|&(at, _)| at).chain(edges.iter().flatten().copied()));
        let scale = (0..2).map(|k| (VIEW[k] - 70.0) / bounds.size()[k]).fold(1e9, f64::min);
        let pixel = |at: Vec3| [0, 1].map(|k| (0.5 * VIEW[k] + (at[k] - bounds.centre()[k]) * scale).round() as i32);
        let radius = Some(self.radius() * scale).filter(|&radius| radius > 0.0).map_or(30.0, |r| r.clamp(3.0, 30.0));
        for dot in self.dots.iter().filter(|dot| !dot.is_solvent) {
            if !names.contains(&dot.name.as_str()) && names.len() < 4 * SPARE_COLOURS.len() {
                names.push(&dot.name);
            }
        }

        let colours = names.iter().enumerate().map(|(k, name)| {
            COLOURS
                .iter()
                .find(|(symbol, _)| symbol == name)
                .map_or(SPARE_COLOURS[k % SPARE_COLOURS.len()], |known| known.1)
        });
        let mut svg = each(colours.clone().enumerate(), |(k, colour)| {
            format!(
                "<radialGradient id=\"b{k}\" cx=\".36\" cy=\".32\" r=\".75\" color=\"{colour}\"><stop class=\"lit\"/>\
                 <stop offset=\".45\" stop-color=\"{colour}\"/><stop offset=\"1\" class=\"shade\"/></radialGradient>"
            )
        });
        // The edges that meet at the furthest corner are behind the atoms.
        let furthest = edges.iter().flatten().map(|end| end[2]).fold(f64::MAX, f64::min);
        let frame = |behind: bool| {
            let chosen = edges.iter().filter(|ends| ends.iter().any(|end| end[2] <= furthest + 1e-9) == behind);
            let path = each(chosen.map(|ends| ends.map(pixel)), |[[x, y], [u, v]]| format!("M{x} {y}L{u} {v}"));
            if path.is_empty() { path } else { format!("<path class=\"frame\" d=\"{path}\"/>") }
        };
        svg += &frame(true);
        dots.sort_by(|a, b| a.0[2].total_cmp(&b.0[2]));
        for (layer, dots) in dots.chunks(dots.len().div_ceil(VEILS + 1)).enumerate() {
            svg += if layer > 0 { "<rect class=\"veil\" width=\"100%\" height=\"100%\"/>" } else { "" };
            for ([x, y], dot) in dots.iter().map(|&(at, dot)| (pixel(at), dot)) {
                let r = (radius * if dot.name == "H" { 0.62 } else { 1.0 }).round() as u32;
                let k = names.iter().position(|&name| name == dot.name).unwrap_or(0);
                _ = match dot.is_solvent {
                    true => write!(svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"4\" class=\"speck\"/>"),
                    false => write!(svg, "<circle cx=\"{x}\" cy=\"{y}\" r=\"{r}\" fill=\"url(#b{k})\"/>"),
                };
            }
        }
        svg += &frame(false);

        let legend = each(names.iter().zip(colours).take(SPARE_COLOURS.len()), |(name, colour)| {
            format!("<span><i style=\"color:{colour}\"></i>{}</span>", Text(&shortened(name, 12)))
        });
        let title =
            if (dots.len() as u64) < atoms { format!("{} of {atoms} atoms", dots.len()) } else { "The system".into() };
        figure(&title, &legend, VIEW, &svg)
    }
}
