//! The energy of a pair as the settings define it: slow, exact, and what the vector kernels are fitted to and tested by.

use tsubu_model::pair::{PairPotential, PairPotentials};
use tsubu_model::settings::{Coulomb, Nonbonded, VdwCutoff};
use tsubu_model::{Dual, Units};

use super::cost::CoulombRange;
use crate::splitting::Splitting;

#[derive(Clone, Debug)]
pub struct PairLaw {
    pub settings: Nonbonded,
    pub potentials: PairPotentials,
    /// The Coulomb constant over the dielectric.
    pub coulomb_constant: f64,
    /// That of the many-body terms, which the pair lists must cover too.
    pub many_body_cutoff: f64,
    pub(super) screening: Screening,
}

/// Every Coulomb law but one is 1/r − the potential of a cloud + k r² + slope r − offset − shift. The first and the last
/// term are the pair's own; the others may also act on excluded pairs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Screening {
    pub cloud: Option<Splitting>,
    pub k: f64,
    pub slope: f64,
    pub offset: f64,
    pub shift: f64,
}

impl Screening {
    pub fn long_range(&self, r: Dual) -> Dual {
        self.cloud.map_or(Dual::ZERO, |cloud| cloud.long_range(r))
    }

    fn shared(&self, r: Dual) -> Dual {
        self.k * r * r + self.slope * r - self.offset - self.long_range(r)
    }
}

impl PairLaw {
    /// `splitting` is that of an Ewald sum, if there is one. A compact cloud's radius becomes the Coulomb cutoff.
    pub fn new(
        settings: &Nonbonded,
        potentials: &PairPotentials,
        units: Units,
        splitting: Option<Splitting>,
    ) -> Result<Self, String> {
        let on_force = matches!(settings.vdw, VdwCutoff::ForceSwitch { .. } | VdwCutoff::GromacsForceSwitch { .. });
        if on_force && potentials.iter().any(|potential| matches!(potential, PairPotential::Other(_))) {
            return Err(
                "a force switch is defined for Lennard-Jones potentials only; set nonbonded.vdw to \"switch\", \
                        \"shifted-force\" or \"shift\""
                    .into(),
            );
        }
        let mut settings = settings.clone();
        if let Some(Splitting::Compact(cloud)) = splitting {
            settings.coulomb_cutoff = cloud.radius;
        }
        let cutoff = settings.coulomb_cutoff;
        let gaussian = |alpha: f64| (alpha > 0.0).then_some(Splitting::Gaussian(alpha));
        let damped = |alpha: f64| (Dual::variable(cutoff) * alpha).erfc() / Dual::variable(cutoff);
        let screening = match settings.coulomb {
            Coulomb::None | Coulomb::Truncated | Coulomb::DistanceDependent { .. } => Screening::default(),
            Coulomb::ShiftedForce { damping: alpha } => {
                let Dual { value, slope } = damped(alpha);
                Screening {
                    cloud: gaussian(alpha),
                    slope: -slope,
                    offset: value - slope * cutoff,
                    ..Screening::default()
                }
            }
            Coulomb::ReactionField { dielectric, damping: alpha, .. } => {
                let contrast = settings.dielectric / dielectric;
                let k = (1.0 - contrast) / (2.0 + contrast) / cutoff.powi(3);
                let Dual { value, slope } = damped(alpha);
                let slope = if alpha > 0.0 { -slope } else { 0.0 };
                Screening {
                    cloud: gaussian(alpha),
                    k,
                    slope,
                    offset: value + (slope + k * cutoff) * cutoff,
                    shift: 0.0,
                }
            }
            Coulomb::Ewald(ewald) => {
                let shift =
                    splitting.filter(|_| ewald.shifted).map_or(0.0, |splitting| splitting.left_at_the_end(cutoff));
                Screening { cloud: splitting, shift, ..Screening::default() }
            }
        };
        let coulomb_constant = units.coulomb() / settings.dielectric;
        Ok(Self { settings, potentials: potentials.clone(), coulomb_constant, many_body_cutoff: 0.0, screening })
    }

    /// The Coulomb term alone, and the van der Waals term alone.
    pub fn parted(&self) -> [Self; 2] {
        let potentials = PairPotentials::from_fn(self.potentials.types(), |_, _| PairPotential::NONE);
        let settings = Nonbonded { coulomb: Coulomb::None, ..self.settings.clone() };
        [Self { potentials, ..self.clone() }, Self { settings, screening: Screening::default(), ..self.clone() }]
    }

    pub fn coulomb_range(&self) -> CoulombRange {
        match self.screening.cloud {
            _ if !self.has_coulomb() => CoulombRange::None,
            Some(Splitting::Compact(cloud)) => CoulombRange::Compact(cloud.radius),
            _ => CoulombRange::Cutoff(self.settings.coulomb_cutoff),
        }
    }

    pub fn has_coulomb(&self) -> bool {
        self.settings.coulomb != Coulomb::None
    }

    pub fn has_vdw(&self) -> bool {
        self.potentials.iter().any(|potential| *potential != PairPotential::NONE)
    }

    /// Whether there is any pair term.
    pub fn acts(&self) -> bool {
        self.has_coulomb() || self.has_vdw()
    }

    /// The distance beyond which no two atoms interact.
    pub fn cutoff(&self) -> f64 {
        self.many_body_cutoff.max(match (self.has_coulomb(), self.has_vdw()) {
            (false, false) if self.many_body_cutoff > 0.0 => 0.0,
            (true, true) => self.settings.coulomb_cutoff.max(self.settings.vdw_cutoff),
            (true, false) => self.settings.coulomb_cutoff,
            (false, _) => self.settings.vdw_cutoff,
        })
    }

    /// Whether excluded pairs have a Coulomb energy.
    pub fn keeps_excluded(&self) -> bool {
        matches!(self.settings.coulomb, Coulomb::Ewald(_) | Coulomb::ReactionField { excluded_pairs: true, .. })
    }

    /// The short-range energy of two unit charges.
    pub fn coulomb(&self, r: Dual) -> Dual {
        self.coulomb_constant
            * match self.settings.coulomb {
                _ if r.value >= self.settings.coulomb_cutoff => Dual::ZERO,
                Coulomb::None => Dual::ZERO,
                Coulomb::DistanceDependent { length } => length / (r * r),
                _ => 1.0 / r - self.screening.shift + self.screening.shared(r),
            }
    }

    /// The same for an excluded pair. An Ewald sum has to take that out of its reciprocal part at any distance.
    pub fn excluded_coulomb(&self, r: Dual) -> Dual {
        let in_range = r.value < self.settings.coulomb_cutoff || matches!(self.settings.coulomb, Coulomb::Ewald(_));
        if self.keeps_excluded() && in_range { self.coulomb_constant * self.screening.shared(r) } else { Dual::ZERO }
    }

    /// The energy of a unit charge in its own reaction field.
    pub fn self_coulomb(&self) -> f64 {
        let in_field = matches!(self.settings.coulomb, Coulomb::ReactionField { .. });
        if in_field { 0.5 * self.excluded_coulomb(Dual::ZERO).value } else { 0.0 }
    }

    /// The distance from which a potential is zero.
    pub fn vdw_range(&self, potential: &PairPotential) -> f64 {
        match potential {
            PairPotential::Other(form) => form.range().unwrap_or(f64::INFINITY).min(self.settings.vdw_cutoff),
            PairPotential::LennardJones { .. } => self.settings.vdw_cutoff,
        }
    }

    pub fn vdw(&self, potential: &PairPotential, r: Dual) -> Dual {
        if r.value < self.vdw_range(potential) { self.vdw_inside(potential, r) } else { Dual::ZERO }
    }

    /// A potential with the cutoff treatment, for a distance within its range.
    pub(super) fn vdw_inside(&self, potential: &PairPotential, r: Dual) -> Dual {
        let cutoff = self.settings.vdw_cutoff;
        let at_cutoff =
            || if self.vdw_range(potential) < cutoff { Dual::ZERO } else { potential.energy(Dual::variable(cutoff)) };
        let by_powers = |term: &dyn Fn(i32) -> Dual| match *potential {
            PairPotential::LennardJones { c6, c12 } => c12 * term(12) - c6 * term(6),
            PairPotential::Other(_) => unreachable!("`new` refuses a force switch on other forms"),
        };
        match self.settings.vdw {
            VdwCutoff::Shift => potential.energy(r) - at_cutoff().value,
            VdwCutoff::ShiftedForce => potential.energy(r) - at_cutoff().value - (r - cutoff) * at_cutoff().slope,
            VdwCutoff::Switch { from } if r.value > from => {
                let (outer, inner) = (cutoff * cutoff, from * from);
                let switch = (outer - r * r).powi(2) * (outer + 2.0 * r * r - 3.0 * inner) / (outer - inner).powi(3);
                potential.energy(r) * switch
            }
            VdwCutoff::GromacsSwitch { from } if r.value > from => {
                let t = (r - from) / (cutoff - from);
                potential.energy(r) * (1.0 - 10.0 * t.powi(3) + 15.0 * t.powi(4) - 6.0 * t.powi(5))
            }
            VdwCutoff::Truncate | VdwCutoff::Switch { .. } | VdwCutoff::GromacsSwitch { .. } => potential.energy(r),
            VdwCutoff::ForceSwitch { from } => by_powers(&|power| {
                let half = power / 2;
                if r.value <= from {
                    return r.powi(-power) - (from * cutoff).powi(-half);
                }
                (r.powi(-half) - cutoff.powi(-half)).powi(2) / (1.0 - (from / cutoff).powi(half))
            }),
            VdwCutoff::GromacsForceSwitch { from } => by_powers(&|power| {
                let [a, b] = gromacs_force_switch(power, from, cutoff);
                let unshifted = |r: Dual| {
                    let beyond = if r.value > from { r - from } else { Dual::ZERO };
                    r.powi(-power) - f64::from(power) * (a / 3.0 + b / 4.0 * beyond) * beyond.powi(3)
                };
                unshifted(r) - unshifted(Dual::constant(cutoff)).value
            }),
        }
    }
}

/// The a and b for which 1/r^(power+1) + a (r − from)² + b (r − from)³ and its slope vanish at the cutoff.
pub(super) fn gromacs_force_switch(power: i32, from: f64, cutoff: f64) -> [f64; 2] {
    let (width, force) = (cutoff - from, cutoff.powi(-power - 1));
    let slope = -f64::from(power + 1) * force / cutoff;
    [(slope * width - 3.0 * force) / width.powi(2), (2.0 * force - slope * width) / width.powi(3)]
}
