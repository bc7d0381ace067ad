//! CHARMM's structures, parameters and coordinates, as CHARMM, NAMD's psfgen, X-PLOR and CHARMM-GUI write them.

mod assign;
mod cards;
mod crd;
mod parameters;
mod psf;
mod script;
#[cfg(test)]
mod tests;

pub use crd::{is_crd, read_crd};
pub use script::is_parameter_file;

use crate::text::{Files, TextFile};
use crate::{Family, Problems, Reading};

/// Reads a structure with its topology (rtf), parameter (prm) and stream (str) files, of which later ones win.
pub fn read_psf<'a>(
    structure: &'a TextFile,
    parameter_files: &[&'a TextFile],
    files: &'a Files,
    problems: &mut Problems,
) -> Option<Reading> {
    let errors = problems.error_count();
    let psf = problems.check(psf::Psf::read(structure));
    if parameter_files.is_empty() {
        let remedy = "add the force field's .prm, .rtf and .str files, or CHARMM-GUI's toppar.str";
        problems.push(structure.error("a PSF holds no parameters, and no other file gives any").remedy(remedy));
    }
    let (parameters, cell) = script::read(parameter_files, files, problems);
    let psf = psf.filter(|_| problems.error_count() == errors)?;
    let topology = assign::topology(psf, &parameters, problems)?;
    Some(Reading { cell, ..Reading::new(Family::Charmm, structure.path(), topology) })
}
