//! Physical constants (CODATA 2018) and foreign units, in nm, ps, dalton, e and kJ/mol.

pub const BOLTZMANN: f64 = 0.008_314_462_618_153_24;
/// 1 / (4π ε0), in kJ/mol nm / e².
pub const COULOMB: f64 = 138.935_457_644_382;
/// One kJ/mol/nm³ in bar.
pub const BAR_PER_ENERGY_DENSITY: f64 = 16.605_390_671_738_466;
/// One dalton/nm³ in kg/m³.
pub const KG_PER_M3: f64 = 1.660_539_066_60;

pub const AVOGADRO: f64 = 6.022_140_76e23;
pub const ANGSTROM: f64 = 0.1;
pub const KCAL: f64 = 4.184;
pub const ELECTRONVOLT: f64 = 96.485_332_123_310_02;
/// One tesla in dalton/ps per e.
pub const TESLA: f64 = ELECTRONVOLT * 1e-6;

/// The system of units that all numbers of a simulation are in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Units {
    #[default]
    Physical,
    /// Lennard-Jones units, in which every constant is 1.
    Reduced,
}

impl Units {
    pub fn boltzmann(self) -> f64 {
        self.constant(BOLTZMANN)
    }

    pub fn coulomb(self) -> f64 {
        self.constant(COULOMB)
    }

    /// The pressure of one unit of energy per volume.
    pub fn pressure(self) -> f64 {
        self.constant(BAR_PER_ENERGY_DENSITY)
    }

    /// The reported density of one unit of mass per volume.
    pub fn density(self) -> f64 {
        self.constant(KG_PER_M3)
    }

    fn constant(self, physical: f64) -> f64 {
        match self {
            Self::Physical => physical,
            Self::Reduced => 1.0,
        }
    }
}
