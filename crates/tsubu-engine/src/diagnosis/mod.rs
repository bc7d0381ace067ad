//! Says what looks wrong before a run (`inspection`), notices when it explodes (`vigil`), goes back to a sound frame
//! (`last_good`), finds the suspect there (`inquest`), and says why it all happened (`verdict`).

mod inquest;
mod inspection;
mod last_good;
mod verdict;
mod vigil;

use tsubu_model::labels::{Label, Labels};
use tsubu_model::{Units, Vec3};
pub(crate) use vigil::Vigil;

use crate::Simulation;

impl Simulation {
    /// An atom as its user knows it: number, name and residue. Copies of the input go on counting.
    fn describe_atom(&self, id: u64) -> String {
        let labels = Labels::new(&self.system().topology);
        let Label { atom, residue_number, insertion_code, segment, .. } = labels.get(id);
        let mut residue = format!("{} {residue_number}", atom.residue_name);
        residue.extend(insertion_code);
        residue.extend((!segment.is_empty()).then(|| format!(" of {segment}")));
        format!("atom {} ({}, residue {})", id + 1, atom.name, residue.trim()).replace(char::is_control, " ")
    }

    /// A time step that most systems take.
    fn usual_step(&self) -> f64 {
        if self.world.units == Units::Reduced { 0.005 } else { 0.002 }
    }

    /// Three digits, and the unit unless units are reduced.
    fn quantity(&self, value: f64, unit: &str) -> String {
        let number = match value.abs() {
            size if !size.is_finite() => return "infinite".into(),
            0.0 => "0".into(),
            size @ 1e-3..1e5 => format!("{value:.0$}", (2.0 - size.log10().floor()).max(0.0) as usize),
            _ => format!("{value:.2e}"),
        };
        if self.world.units == Units::Reduced { number } else { format!("{number} {unit}") }
    }

    /// The atom with the highest score on any rank, of those that have one. A NaN is the highest, and the lowest id wins a tie.
    fn highest(&self, score: impl Fn(usize) -> Option<f64>) -> Option<(u64, f64)> {
        let ids = &self.world.domain.ids;
        let better = |best: [f64; 2], other: [f64; 2]| {
            if other[1] > best[1] || (other[1] == best[1] && other[0] < best[0]) { other } else { best }
        };
        let own = (0..ids.len()).filter_map(|atom| Some([ids[atom] as f64, score(atom)?.min(f64::INFINITY)]));
        let best = self.comm().all_gather(own.reduce(better).as_slice()).concat().into_iter().reduce(better);
        best.map(|[id, score]| (id as u64, score))
    }

    /// An atom's element of a column, on all ranks.
    fn vector_of(&self, column: &[Vec3], id: u64) -> Vec3 {
        self.comm().sum_of(self.world.domain.ids.binary_search(&id).map_or(Vec3::ZERO, |atom| column[atom]))
    }
}
