//! The chemical elements, with IUPAC's abridged standard atomic weights, or the mass number of a long-lived isotope.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub symbol: &'static str,
    pub number: u8,
    pub mass: f64,
}

#[rustfmt::skip]
const TABLE: [(&str, f64); 103] = [
    ("H", 1.008), ("He", 4.002602), ("Li", 6.94), ("Be", 9.0121831), ("B", 10.81), ("C", 12.011), ("N", 14.007),
    ("O", 15.999), ("F", 18.998403), ("Ne", 20.1797), ("Na", 22.989769), ("Mg", 24.305), ("Al", 26.981538),
    ("Si", 28.085), ("P", 30.973762), ("S", 32.06), ("Cl", 35.45), ("Ar", 39.948), ("K", 39.0983), ("Ca", 40.078),
    ("Sc", 44.955908), ("Ti", 47.867), ("V", 50.9415), ("Cr", 51.9961), ("Mn", 54.938043), ("Fe", 55.845),
    ("Co", 58.933194), ("Ni", 58.6934), ("Cu", 63.546), ("Zn", 65.38), ("Ga", 69.723), ("Ge", 72.630),
    ("As", 74.921595), ("Se", 78.971), ("Br", 79.904), ("Kr", 83.798), ("Rb", 85.4678), ("Sr", 87.62),
    ("Y", 88.90584), ("Zr", 91.224), ("Nb", 92.90637), ("Mo", 95.95), ("Tc", 98.0), ("Ru", 101.07),
    ("Rh", 102.90549), ("Pd", 106.42), ("Ag", 107.8682), ("Cd", 112.414), ("In", 114.818), ("Sn", 118.710),
    ("Sb", 121.760), ("Te", 127.60), ("I", 126.90447), ("Xe", 131.293), ("Cs", 132.905452), ("Ba", 137.327),
    ("La", 138.90547), ("Ce", 140.116), ("Pr", 140.90766), ("Nd", 144.242), ("Pm", 145.0), ("Sm", 150.36),
    ("Eu", 151.964), ("Gd", 157.25), ("Tb", 158.925354), ("Dy", 162.500), ("Ho", 164.930328), ("Er", 167.259),
    ("Tm", 168.934218), ("Yb", 173.045), ("Lu", 174.9668), ("Hf", 178.486), ("Ta", 180.94788), ("W", 183.84),
    ("Re", 186.207), ("Os", 190.23), ("Ir", 192.217), ("Pt", 195.084), ("Au", 196.966570), ("Hg", 200.592),
    ("Tl", 204.38), ("Pb", 207.2), ("Bi", 208.98040), ("Po", 209.0), ("At", 210.0), ("Rn", 222.0), ("Fr", 223.0),
    ("Ra", 226.0), ("Ac", 227.0), ("Th", 232.0377), ("Pa", 231.03588), ("U", 238.02891), ("Np", 237.0),
    ("Pu", 244.0), ("Am", 243.0), ("Cm", 247.0), ("Bk", 247.0), ("Cf", 251.0), ("Es", 252.0), ("Fm", 257.0),
    ("Md", 258.0), ("No", 259.0), ("Lr", 266.0),
];

impl Element {
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().zip(1..).map(|(&(symbol, mass), number)| Self { symbol, number, mass })
    }

    pub fn from_number(number: u8) -> Option<Self> {
        let &(symbol, mass) = TABLE.get(usize::from(number).checked_sub(1)?)?;
        Some(Self { symbol, number, mass })
    }

    /// In any letter case.
    pub fn from_symbol(symbol: &str) -> Option<Self> {
        Self::all().find(|element| element.symbol.eq_ignore_ascii_case(symbol))
    }

    /// The element whose weight is nearest, if it is within 0.1: united atoms and beads are no element.
    pub fn from_mass(mass: f64) -> Option<Self> {
        let error = |element: &Self| (element.mass - mass).abs();
        Self::all().filter(|element| error(element) < 0.1).min_by(|a, b| error(a).total_cmp(&error(b)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_stand_at_their_atomic_numbers() {
        for (symbol, number) in [("h", 1), ("Ar", 18), ("CU", 29), ("I", 53), ("Au", 79), ("U", 92), ("Lr", 103)] {
            assert_eq!(Element::from_symbol(symbol), Element::from_number(number));
        }
        assert_eq!(Element::from_mass(40.08).map(|element| element.symbol), Some("Ca"));
        assert_eq!(Element::from_mass(15.035), None);
    }
}
