//! The grammar of DL_POLY Classic and of DL_POLY 4 before 4.11: words matched by their start, and numbers among them.

use tsubu_model::units::ANGSTROM;

use super::{Control, Value};
use crate::dlpoly::INTERNAL_FORCE;
use crate::dlpoly::words::{real, unsupported};
use crate::notation::ATMOSPHERE;
use crate::text::{Records, Span, TextFile, starts};
use crate::{Problem, Problems};

const KILOATMOSPHERE: f64 = 1e3 * ATMOSPHERE;

/// Directives with no bearing on the physics.
const IGNORED: &str = "l_ slab io app_test currents mindis maxdis mxstep integrat densvar pad rpad delr mxshak \
    mxquat quater ana coord adf zden vaf yml_ print stack heat_flux pp_dump msdtmp defe disp subcell time_ job close \
    prim all decomp solva";

/// Directives of DL_POLY Classic that may open a block, which `end` and their first three letters close.
const BLOCKS: &str = "bpd decomp excite free metafreeze neb solva switch tad";
const LONGEST_BLOCK: usize = 100;

/// What tsubu lacks, and whether it changes the energy rather than only the motion.
const UNSUPPORTED: &[(&str, &str, bool)] = &[
    ("poiss", "the Poisson solver", true),
    ("psolv", "the Poisson solver", true),
    ("hke", "the Hautman-Klein Ewald sum", true),
    ("neut", "neutral groups", true),
    ("evb", "the empirical valence bond method", true),
    ("dftb", "DFTB+ forces", true),
    ("metafreeze", "metadynamics", true),
    ("free", "free-energy integration", true),
    ("bpd", "bias potential dynamics", true),
    ("excite", "solvation-induced shifts", true),
    ("switch", "switching between solvated states", true),
    ("impact", "impacts", false),
    ("pseudo", "a thermostat in the cell's walls", false),
    ("ttm", "the two-temperature model", false),
    ("replay", "replaying a HISTORY file", false),
    ("tad", "temperature-accelerated dynamics", false),
    ("neb", "the nudged elastic band", false),
    ("pimd", "path integrals", false),
    ("variable", "a variable time step", false),
];

/// Whole words, to suggest for a slip.
const SPELLINGS: &str = "temperature pressure ensemble timestep steps equilibration scale regauss zero cap minimise \
    restart seed cutoff rcut rvdw vdw metal ewald spme coulomb distance shift reaction epsilon exclude no nfold shake \
    rlxtol stats trajectory dump rdf binsize print padding stack densvar finish";

pub(super) fn read<'a>(file: &'a TextFile, control: &mut Control<'a>, problems: &mut Problems) {
    let mut lines = file.lines();
    let title_is_late = lines.next().is_some_and(|first| first.is_blank() || first.trim_start().starts_with('#'));
    let (mut records, mut may_be_title) = (Records(lines), title_is_late);
    while let Some(record) = records.next() {
        if starts(&record, "finish") {
            return;
        }
        let result = Directive { record, control }.read();
        if !std::mem::take(&mut may_be_title) {
            problems.check(result);
        }
        skip_block(record, &mut records);
    }
    problems.push(file.error("CONTROL does not end with `finish`").remedy("add it; the file may have been cut short"));
}

/// A block's lines only qualify its directive, which has been refused or set aside.
fn skip_block(directive: Span, records: &mut Records) {
    let Some(name) = BLOCKS.split(' ').find(|name| starts(&directive, name)) else { return };
    let (end, mut ahead) = (format!("end{}", &name[..3]), records.clone());
    if ahead.by_ref().take(LONGEST_BLOCK).any(|record| starts(&record, &end)) {
        *records = ahead;
    }
}

struct Directive<'a, 'c> {
    record: Span<'a>,
    control: &'c mut Control<'a>,
}

impl Directive<'_, '_> {
    fn word_is(&self, place: usize, prefix: &str) -> bool {
        self.record.words().nth(place).is_some_and(|word| starts(&word, prefix))
    }

    fn has(&self, prefix: &str) -> bool {
        self.record.words().skip(1).any(|word| starts(&word, prefix))
    }

    /// The meaning of the word at `place`, among prefixes and their meanings.
    fn choose(&self, place: usize, known: &[(&str, &'static str)]) -> Result<&'static str, Problem> {
        let found = known.iter().find(|(prefix, _)| self.word_is(place, prefix)).map(|&(_, meaning)| meaning);
        found.ok_or_else(|| {
            let list: Vec<_> = known.iter().map(|&(prefix, _)| prefix).collect();
            let at = self.record.words().nth(place).unwrap_or(self.record);
            at.error(format!("`{}` is not complete or not known", self.record))
                .remedy(format!("use one of: {}", list.join(", ")))
        })
    }

    /// The first run of numbers. Words such as `every` may come before it, and a unit or a remark after it.
    fn numbers(&self) -> Result<Vec<f64>, Problem> {
        let is_number = |word: &Span| {
            word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) || word.parse::<f64>().is_ok()
        };
        let run = self.record.words().skip(1).skip_while(|word| !is_number(word)).take_while(is_number);
        run.map(|word| real(word, "the value")).collect()
    }

    fn at_least(&self, count: usize) -> Result<Vec<f64>, Problem> {
        let wanted = if count == 1 { "a number".into() } else { format!("{count} numbers") };
        let short = || self.record.error(format!("this directive takes {wanted}")).remedy("complete the line");
        Some(self.numbers()?).filter(|numbers| numbers.len() >= count).ok_or_else(short)
    }

    fn set(&mut self, key: &'static str, value: Value) {
        self.control.set(key, self.record, value);
    }

    fn set_word(&mut self, key: &'static str, word: &str) {
        self.set(key, Value::Word(word.into()));
    }

    fn set_numbers(&mut self, key: &'static str, numbers: &[f64], unit: f64) {
        self.set(key, Value::Numbers(numbers.iter().map(|number| number * unit).collect()));
    }

    fn number(&mut self, key: &'static str, unit: f64) -> Result<(), Problem> {
        self.at_least(1).map(|numbers| self.set_numbers(key, &numbers[..1], unit))
    }

    fn steps(&mut self, key: &'static str) -> Result<(), Problem> {
        self.at_least(1).map(|numbers| self.set(key, Value::Steps(numbers[0])))
    }

    /// An interval, which is 1 if it is left out.
    fn interval(&mut self, key: &'static str) -> Result<(), Problem> {
        self.numbers().map(|numbers| self.set(key, Value::Steps(numbers.first().map_or(1.0, |n| n.max(1.0)))))
    }

    fn ignore(&mut self) {
        self.control.ignored.push(self.record.text().split(|c: char| c.is_ascii_digit()).next().unwrap_or("").trim());
    }

    fn read(mut self) -> Result<(), Problem> {
        let first = self.record.words().require("a directive")?;
        let is = |prefix: &str| starts(&first, prefix);
        if is("timestep") || is("variable") {
            self.number("timestep", 1.0)?;
        }
        if self.refuse_unsupported()? {
            return Ok(());
        }
        match () {
            () if is("timestep") => {}
            () if is("temp") => self.number("temperature", 1.0)?,
            () if is("pres") && self.has("tensor") => {
                self.set_numbers("pressure_tensor", &self.at_least(6)?, KILOATMOSPHERE)
            }
            () if is("pres") => self.number("pressure_hydrostatic", KILOATMOSPHERE)?,
            () if is("ensemble") => self.ensemble()?,
            () if is("steps") => self.steps("time_run")?,
            () if is("equil") => self.steps("time_equilibration")?,
            () if is("scale") => self.interval("rescale_frequency")?,
            () if is("regaus") => self.interval("regauss_frequency")?,
            () if is("zero") => self.interval("reset_temperature_interval")?,
            () if is("cap") => self.set_numbers("equilibration_force_cap", &[1.0], 1.0),
            () if is("collect") => self.set("record_equilibration", Value::Flag(true)),
            () if is("minim") || is("optim") => self.minimisation(is("minim"))?,
            () if is("restart") && (self.has("noscale") || self.has("unscale")) => self.set_word("restart", "noscale"),
            () if is("restart") => self.set_word("restart", if self.has("scale") { "rescale" } else { "continue" }),
            () if is("seed") => self.number("random_seed", 1.0)?,
            () if is("nfold") => self.set_numbers("nfold", &self.at_least(3)?[..3], 1.0),
            () if is("cut") || is("rcut") => self.number("cutoff", ANGSTROM)?,
            () if is("rvdw") => self.number("vdw_cutoff", ANGSTROM)?,
            () if is("vdw") => self.vdw()?,
            () if is("metal") => match self.choose(1, &[("direct", ""), ("sqrtrho", "metal_sqrtrho")])? {
                "" => self.ignore(),
                key => self.set(key, Value::Flag(true)),
            },
            () if is("ewald") || is("spme") => self.ewald(is("ewald"))?,
            () if is("distan") => self.coulomb("dddp")?,
            () if is("coul") => self.coulomb("pairwise")?,
            () if is("shift") => self.coulomb("force_shifted")?,
            () if is("reaction") => self.coulomb("reaction_field")?,
            () if is("eps") => self.number("coul_dielectric_constant", 1.0)?,
            () if is("exclu") => self.set("coul_extended_exclusion", Value::Flag(true)),
            () if is("polar") && self.has("charmm") || is("plumed") && !self.has("off") => {
                return Err(unsupported(self.record, &format!("`{}`", self.record), "remove it"));
            }
            () if first.eq_ignore_ascii_case("no") => self.negation()?,
            () if is("shake") => self.number("shake_tolerance", ANGSTROM)?,
            () if is("rlxtol") => self.number("rlx_tol", INTERNAL_FORCE)?,
            () if is("stat") => self.steps("stats_frequency")?,
            () if is("dump") => self.steps("data_dump_frequency")?,
            () if is("traj") => self.trajectory()?,
            () if is("binsize") => self.number("rdf_binsize", ANGSTROM)?,
            () if is("rdf") && !self.has("errors") => {
                self.set("rdf_calculate", Value::Flag(true));
                self.interval("rdf_frequency")?;
            }
            // Every force is computed at every step, which `mult` only approximates.
            () if IGNORED.split(' ').chain(["rdf", "polar", "plumed", "mult"]).any(is) => self.ignore(),
            () => {
                return Err(first
                    .error(format!("`{first}` is not a CONTROL directive"))
                    .suggest(&first, SPELLINGS.split(' ')));
            }
        }
        Ok(())
    }

    /// Whether the directive asks for another motion than tsubu has. One that asks for another energy is an error.
    fn refuse_unsupported(&mut self) -> Result<bool, Problem> {
        let variable_step = self.word_is(0, "timestep") && self.has("variable");
        let asks_for = |name| self.word_is(0, name) || variable_step && name == "variable";
        let Some(&(name, what, changes_energy)) = UNSUPPORTED.iter().find(|&&(name, ..)| asks_for(name)) else {
            return Ok(false);
        };
        let problem = unsupported(self.record, &format!("{what} (`{name}`)"), "remove it");
        if changes_energy {
            return Err(problem);
        }
        self.control.refused_in_a_run.push(problem);
        Ok(true)
    }

    fn negation(&mut self) -> Result<(), Problem> {
        let known = ["vdw", "elec", "ind", "vom", "str", "top", "vafav", "link", "fic"].map(|word| (word, word));
        match self.choose(1, &known)? {
            "vdw" => self.set_word("vdw_method", "off"),
            "elec" => self.set("no_electrostatics", Value::Flag(true)),
            "ind" => self.set("ignore_config_indices", Value::Flag(true)),
            "vom" => self.set("fixed_com", Value::Flag(false)),
            _ => self.ignore(),
        }
        Ok(())
    }

    fn vdw(&mut self) -> Result<(), Problem> {
        match self.choose(1, &["direct", "shift", "mix", "ewald"].map(|word| (word, word)))? {
            "direct" => self.ignore(),
            "shift" => self.set("vdw_force_shift", Value::Flag(true)),
            "ewald" => self.set_word("vdw_method", "spme"),
            _ => {
                let rules: Vec<_> =
                    tsubu_model::pair::MixingRule::NAMED.iter().map(|&(name, _)| (&name[..4], name)).collect();
                self.set_word("vdw_mix_method", self.choose(2, &rules)?);
            }
        }
        Ok(())
    }

    fn coulomb(&mut self, method: &str) -> Result<(), Problem> {
        if let Some(earlier) = self.control.place("coul_method") {
            let message = format!("line {} already chooses the electrostatics", earlier.line_number());
            return Err(self.record.error(message).remedy("remove one of the two"));
        }
        self.set_word("coul_method", method);
        match method {
            "force_shifted" | "reaction_field" if self.has("damp") => self.number("coul_damping", 1.0 / ANGSTROM),
            "force_shifted" | "reaction_field" if self.has("precision") => self.number("coul_precision", 1.0),
            _ => Ok(()),
        }
    }

    /// `ewald` counts wave vectors on one side of zero, and `spme` counts mesh points.
    fn ewald(&mut self, counts_waves: bool) -> Result<(), Problem> {
        if self.has("evalu") {
            self.ignore();
            return Ok(());
        }
        self.coulomb("spme")?;
        let count = if self.has("precision") { 1 } else { 4 };
        let numbers = self.at_least(count)?;
        if count == 1 {
            self.set_numbers("spme_precision", &numbers[..1], 1.0);
        } else {
            self.set_numbers("spme_alpha", &numbers[..1], 1.0 / ANGSTROM);
            self.set_numbers("spme_kvec", &numbers[1..4], if counts_waves { 2.0 } else { 1.0 });
        }
        self.set_numbers("spme_nsplines", &numbers[count..], 1.0);
        Ok(())
    }

    fn ensemble(&mut self) -> Result<(), Problem> {
        let ensemble = self.choose(1, &["nve", "pmf", "nvt", "npt", "nst"].map(|word| (word, word)))?;
        self.set_word("ensemble", ensemble);
        if matches!(ensemble, "nve" | "pmf") {
            return Ok(());
        }
        let method = self.choose(
            2,
            &[
                ("evans", "evans"),
                ("lang", "langevin"),
                ("ander", "andersen"),
                ("ber", "berendsen"),
                ("hoover", "hoover"),
                ("mtk", "mtk"),
                ("gst", "gentle"),
                ("ttm", "ttm"),
                ("inhomo", "ttm"),
                ("dpd", "dpd"),
            ],
        )?;
        self.set_word("ensemble_method", method);
        let keys = match method {
            "langevin" => ["ensemble_thermostat_friction", "ensemble_barostat_friction"],
            "berendsen" | "hoover" | "mtk" => ["ensemble_thermostat_coupling", "ensemble_barostat_coupling"],
            _ => return Ok(()),
        };
        for (key, number) in keys.into_iter().zip(self.at_least(if ensemble == "nvt" { 1 } else { 2 })?) {
            self.set_numbers(key, &[number], 1.0);
        }
        if let Some(&(_, shape)) =
            [("area", "area"), ("tens", "tension"), ("orth", "ortho")].iter().find(|s| self.has(s.0))
        {
            self.set_word("ensemble_semi_isotropic", shape);
        }
        if let Some(tension) = self.record.words().skip_while(|word| !starts(word, "tens")).nth(1) {
            self.set_numbers("ensemble_tension", &[real(tension, "the surface tension")?], 1.0);
        }
        self.set("ensemble_semi_orthorhombic", Value::Flag(self.has("semi")));
        Ok(())
    }

    /// `minimise` has an interval before its tolerance, and `optimise` has none.
    fn minimisation(&mut self, has_interval: bool) -> Result<(), Problem> {
        let criteria = [("forc", "force"), ("ener", "energy"), ("dist", "distance"), ("posi", "distance")];
        self.set_word("minimisation_criterion", self.choose(1, &criteria)?);
        let mut numbers = self.numbers()?.into_iter();
        if has_interval {
            self.set("minimisation_frequency", Value::Steps(numbers.next().unwrap_or(0.0)));
        }
        self.set_numbers("minimisation_tolerance", numbers.as_slice(), INTERNAL_FORCE);
        Ok(())
    }

    fn trajectory(&mut self) -> Result<(), Problem> {
        let numbers = self.at_least(2)?;
        self.set("traj_calculate", Value::Flag(true));
        self.set("traj_start", Value::Steps(numbers[0]));
        self.set("traj_interval", Value::Steps(numbers[1]));
        let key = ["pos", "pos-vel", "pos-vel-force", "compressed"].get(numbers.get(2).map_or(0, |&key| key as usize));
        let wrong =
            || self.record.error("the trajectory's key is above 3").remedy("use 0, 1 (velocities) or 2 (forces too)");
        self.set_word("traj_key", key.ok_or_else(wrong)?);
        Ok(())
    }
}
