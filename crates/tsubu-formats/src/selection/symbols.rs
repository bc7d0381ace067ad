//! The symbols of the elements.

const SYMBOLS: &str = "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se \
    Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf \
    Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu";

pub fn atomic_number(symbol: &str) -> Option<u8> {
    SYMBOLS.split(' ').position(|known| known.eq_ignore_ascii_case(symbol)).map(|index| index as u8 + 1)
}

pub fn symbol(atomic_number: u8) -> Option<&'static str> {
    SYMBOLS.split(' ').nth(usize::from(atomic_number).checked_sub(1)?)
}
