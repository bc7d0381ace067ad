//! Rules that give an unlike pair's well depth and size from those of the like pairs.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MixingRule {
    LorentzBerthelot,
    FenderHalsey,
    /// DL_POLY calls it Hogervorst's.
    Geometric,
    Halgren,
    WaldmanHagler,
    TangToennies,
    Functional,
}

impl MixingRule {
    pub const NAMED: &[(&str, Self)] = &[
        ("lorentz-berthelot", Self::LorentzBerthelot),
        ("fender-halsey", Self::FenderHalsey),
        ("geometric", Self::Geometric),
        ("hogervorst", Self::Geometric),
        ("halgren", Self::Halgren),
        ("waldman-hagler", Self::WaldmanHagler),
        ("tang-toennies", Self::TangToennies),
        ("functional", Self::Functional),
    ];

    /// Takes and gives (ε, σ).
    pub fn mix(self, (e1, s1): (f64, f64), (e2, s2): (f64, f64)) -> (f64, f64) {
        let (geometric, mean_sigma) = ((e1 * e2).sqrt(), 0.5 * (s1 + s2));
        let c6 = geometric * (s1 * s2).powi(3);
        let from_c6 = |sigma6: f64| (c6 / sigma6, sigma6.powf(1.0 / 6.0));
        match self {
            Self::LorentzBerthelot => (geometric, mean_sigma),
            Self::Geometric => (geometric, (s1 * s2).sqrt()),
            // The other rules divide by what is zero for an atom that does not interact.
            _ if c6 == 0.0 => (0.0, mean_sigma),
            Self::FenderHalsey => (2.0 * e1 * e2 / (e1 + e2), mean_sigma),
            Self::Halgren => {
                (4.0 * e1 * e2 / (e1.sqrt() + e2.sqrt()).powi(2), (s1.powi(3) + s2.powi(3)) / (s1 * s1 + s2 * s2))
            }
            Self::WaldmanHagler => from_c6(0.5 * (s1.powi(6) + s2.powi(6))),
            Self::TangToennies => {
                let root = |epsilon: f64, sigma: f64| (epsilon * sigma.powi(12)).powf(1.0 / 13.0);
                from_c6((0.5 * (root(e1, s1) + root(e2, s2))).powi(13) / c6)
            }
            Self::Functional => {
                let base = 0.25 * (s1.powi(3) + s2.powi(3)).powi(2);
                let sizes = [0, 1, 2].map(|l| (base / (s1 * s2).powi(l)).powf(1.0 / f64::from(6 - 2 * l)));
                (3.0 * c6 / sizes.iter().map(|size| size.powi(6)).sum::<f64>(), sizes.iter().sum::<f64>() / 3.0)
            }
        }
    }

    /// The parameters of an unlike pair for the form called `form`, if that is one which can be mixed. Parameters
    /// after the depth and the size are averaged.
    pub fn mix_parameters(self, form: &str, first: &[f64], second: &[f64]) -> Option<Vec<f64>> {
        let mut mixed: Vec<f64> = first.iter().zip(second).map(|(a, b)| 0.5 * (a + b)).collect();
        match form {
            "12-6" | "tapered-12-6" => {
                let well = |p: &[f64]| match (p[0], p[1]) {
                    (0.0, 0.0) => Some((0.0, 0.0)),
                    (a, b) => (a > 0.0 && b > 0.0).then(|| (b * b / (4.0 * a), (a / b).powf(1.0 / 6.0))),
                };
                let (epsilon, sigma) = self.mix(well(first)?, well(second)?);
                (mixed[0], mixed[1]) = (4.0 * epsilon * sigma.powi(12), 4.0 * epsilon * sigma.powi(6));
            }
            "lennard-jones" | "cohesive-lennard-jones" | "tapered-lennard-jones" | "wca" | "dpd" | "buffered-14-7" => {
                (mixed[0], mixed[1]) = self.mix((first[0], first[1]), (second[0], second[1]));
            }
            _ => return None,
        }
        mixed.iter().all(|value| value.is_finite()).then_some(mixed)
    }
}
