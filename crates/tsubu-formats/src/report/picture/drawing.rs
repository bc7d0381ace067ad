//! Atoms as shaded balls, seen at a slant.

use tsubu_model::{Bounds, Vec3};

use super::{Dot, Picture};
use crate::report::html::{Text, each, figure, shortened};

const VIEW: [f64; 2] = [1000.0, 860.0];
/// Depth is shown by so many veils in the colour of the page.
const VEILS: usize = 6;
/// Any further names share the first one's colour.
const MOST_NAMES: usize = 32;

#[rustfmt::skip]
const COLOURS: [(&str, &str); 14] = [
    ("H", "#e6e9ee"), ("C", "#7f8b98"), ("N", "#4a78e0"), ("O", "#e2504a"), ("S", "#e3c33a"), ("P", "#ee8c32"),
    ("Na", "#a06be0"), ("K", "#8550c8"), ("Cl", "#4dbb63"), ("Si", "#d9b27c"), ("Ar", "#5cc0d8"), ("Cu", "#cd7f48"),
    ("Au", "#e5bb3c"), ("Fe", "#c8663c"),
];
/// For other names, in turn. The legend lists as many.
const SPARE_COLOURS: [&str; 8] =
    ["#4f9ad6", "#e39a3b", "#45b39a", "#c873ad", "#9a8be0", "#a9b53f", "#d9776a", "#8fa3b0"];

/// To the right, down and toward the viewer, with z upright.
fn seen(Vec3([x, y, z]): Vec3) -> Vec3 {
    let ((sin_turn, cos_turn), (sin_tilt, cos_tilt)) = (0.42f64.sin_cos(), 0.3f64.sin_cos());
    let (right, away) = (x * cos_turn + y * sin_turn, y * cos_turn - x * sin_turn);
    Vec3::new(right, -z * cos_tilt - away * sin_tilt, z * sin_tilt - away * cos_tilt)
}

/// Fits what is [`seen`] into the view.
struct Camera {
    centre: Vec3,
    scale: f64,
}

impl Camera {
    fn around(points: impl Iterator<Item = Vec3>) -> Self {
        let bounds = Bounds::around(points);
        Self { centre: bounds.centre(), scale: (0..2).map(|k| (VIEW[k] - 70.0) / bounds.size()[k]).fold(1e9, f64::min) }
    }

    fn pixel(&self, at: Vec3) -> [i32; 2] {
        [0, 1].map(|k| (0.5 * VIEW[k] + (at[k] - self.centre[k]) * self.scale).round() as i32)
    }

    /// The edges that meet at the furthest corner, which are behind the atoms, and the others.
    fn frames(&self, edges: &[[Vec3; 2]]) -> [String; 2] {
        let furthest = edges.iter().flatten().map(|end| end[2]).fold(f64::MAX, f64::min);
        [true, false].map(|behind| {
            let chosen = edges.iter().filter(|ends| ends.iter().any(|end| end[2] <= furthest + 1e-9) == behind);
            let lines = chosen.map(|ends| ends.map(|end| self.pixel(end)));
            let path = each(lines, |[[x, y], [u, v]]| format!("M{x} {y}L{u} {v}"));
            if path.is_empty() { path } else { format!("<path class=\"frame\" d=\"{path}\"/>") }
        })
    }
}

/// The names of the balls, each with its colour.
struct Palette<'a>(Vec<(&'a str, &'static str)>);

impl<'a> Palette<'a> {
    fn new(dots: &'a [Dot]) -> Self {
        let mut colours: Vec<(&str, &str)> = Vec::new();
        for Dot { name, .. } in dots.iter().filter(|dot| !dot.is_solvent) {
            if colours.len() < MOST_NAMES && colours.iter().all(|(known, _)| known != name) {
                let of_element = COLOURS.iter().find(|(symbol, _)| symbol == name).map(|&(_, colour)| colour);
                colours.push((name, of_element.unwrap_or(SPARE_COLOURS[colours.len() % SPARE_COLOURS.len()])));
            }
        }
        Self(colours)
    }

    fn gradients(&self) -> String {
        each(self.0.iter().enumerate(), |(k, (_, colour))| {
            format!(
                "<radialGradient id=\"b{k}\" cx=\".36\" cy=\".32\" r=\".75\" color=\"{colour}\"><stop class=\"lit\"/>\
                 <stop offset=\".45\" stop-color=\"{colour}\"/><stop offset=\"1\" class=\"shade\"/></radialGradient>"
            )
        })
    }

    fn circle(&self, dot: &Dot, [x, y]: [i32; 2], radius: f64) -> String {
        if dot.is_solvent {
            return format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"4\" class=\"speck\"/>");
        }
        let r = (radius * if dot.name == "H" { 0.62 } else { 1.0 }).round() as u32;
        let k = self.0.iter().position(|&(name, _)| name == dot.name).unwrap_or(0);
        format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{r}\" fill=\"url(#b{k})\"/>")
    }

    fn legend(&self) -> String {
        each(self.0.iter().take(SPARE_COLOURS.len()), |(name, colour)| {
            format!("<span><i class=\"ball\" style=\"color:{colour}\"></i>{}</span>", Text(&shortened(name, 12)))
        })
    }
}

impl Picture {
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
    pub(in crate::report) fn draw(&self, atoms: u64) -> String {
        if self.dots.is_empty() {
            return String::new();
        }
        let (edges, palette) = (self.edges(), Palette::new(&self.dots));
        let mut dots: Vec<_> = self.dots.iter().map(|dot| (seen(dot.position), dot)).collect();
        dots.sort_by(|a, b| a.0[2].total_cmp(&b.0[2]));
        let camera = Camera::around(dots.iter().map(|&(at, _)| at).chain(edges.iter().flatten().copied()));
        let radius = Some(self.radius() * camera.scale).filter(|&r| r > 0.0).map_or(30.0, |r| r.clamp(3.0, 30.0));

        let layer = |dots: &[(Vec3, &Dot)]| each(dots, |&(at, dot)| palette.circle(dot, camera.pixel(at), radius));
        let layers: Vec<String> = dots.chunks(dots.len().div_ceil(VEILS + 1)).map(layer).collect();
        let veiled = layers.join("<rect class=\"veil\" width=\"100%\" height=\"100%\"/>");
        let [behind, in_front] = camera.frames(&edges);
        let title =
            if (dots.len() as u64) < atoms { format!("{} of {atoms} atoms", dots.len()) } else { "The system".into() };
        figure(&title, &palette.legend(), VIEW, &[palette.gradients(), behind, veiled, in_front].concat())
    }
}
