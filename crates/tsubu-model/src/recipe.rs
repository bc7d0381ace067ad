//! Functional forms by name: what their parameters are called, their dimensions, and how a form is made of them.
//!
//! FIELD files and run files both look forms up in tables of recipes, so that a form is registered once.

/// The powers of units in a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Powers {
        energy: i32,
        length: i32,
    },
    /// Written in degrees. Force constants are always per radian.
    Angle,
}

pub const NUMBER: Dimension = Dimension::Powers { energy: 0, length: 0 };
pub const ENERGY: Dimension = energy_length(0);
pub const LENGTH: Dimension = Dimension::Powers { energy: 0, length: 1 };
pub const PER_LENGTH: Dimension = Dimension::Powers { energy: 0, length: -1 };
pub const STIFFNESS: Dimension = energy_length(-2);
pub const ANGLE: Dimension = Dimension::Angle;

/// An energy times a power of length.
pub const fn energy_length(length: i32) -> Dimension {
    Dimension::Powers { energy: 1, length }
}

/// The units of a file, in kJ/mol and nm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileUnits {
    pub energy: f64,
    pub length: f64,
}

impl FileUnits {
    /// The size of one unit of `dimension`.
    pub fn of(self, dimension: Dimension) -> f64 {
        match dimension {
            Dimension::Powers { energy, length } => self.energy.powi(energy) * self.length.powi(length),
            Dimension::Angle => 1f64.to_radians(),
        }
    }
}

/// A form, or what is wrong with its parameters.
pub type Made<Form> = Result<Form, String>;

pub struct Recipe<Form> {
    /// Its name in a run file.
    pub name: &'static str,
    /// Its key in a FIELD file, then any other spellings. Empty if DL_POLY lacks the form.
    pub keys: &'static [&'static str],
    /// In the order of a FIELD file.
    pub parameters: &'static [(&'static str, Dimension)],
    /// Takes one value for each parameter, in tsubu's units, and the cutoff in force.
    pub make: fn(&[f64], f64) -> Made<Form>,
}

impl<Form> Recipe<Form> {
    /// Finds a recipe by its name or one of its keys, in lower case.
    pub fn find<'a>(recipes: &'a [Self], word: &str) -> Option<&'a Self> {
        recipes.iter().find(|recipe| recipe.name == word || recipe.keys.contains(&word))
    }

    /// The form for numbers in a file's units. Those that are missing are zero.
    pub fn from_file(&self, numbers: &[f64], units: FileUnits, cutoff: f64) -> Made<Form> {
        (self.make)(&self.convert(numbers, units), cutoff)
    }

    pub fn convert(&self, numbers: &[f64], units: FileUnits) -> Vec<f64> {
        let padded = numbers.iter().copied().chain(std::iter::repeat(0.0));
        self.parameters.iter().zip(padded).map(|(&(_, dimension), number)| number * units.of(dimension)).collect()
    }
}

/// `recipe!("name" ["key"] (parameter: DIMENSION, ...) => form)`. The form may use `?`, and the cutoff if a name for
/// it follows the parameters.
macro_rules! recipe {
    ($name:literal [$($key:literal),*] ($($parameter:ident: $dimension:expr),*) $($cutoff:ident)? => $form:expr) => {
        $crate::recipe::Recipe {
            name: $name,
            keys: &[$($key),*],
            parameters: &[$((stringify!($parameter), $dimension)),*],
            make: |values, _cutoff| {
                let &[$($parameter),*] = values else { return Err("the number of parameters is wrong".into()) };
                $(let $cutoff = _cutoff;)?
                Ok($form)
            },
        }
    };
}
pub(crate) use recipe;

pub(crate) fn require(condition: bool, complaint: &str) -> Made<()> {
    if condition { Ok(()) } else { Err(complaint.into()) }
}

pub(crate) fn positive(name: &str, value: f64) -> Made<f64> {
    if value > 0.0 { Ok(value) } else { Err(format!("`{name}` must be above zero")) }
}
