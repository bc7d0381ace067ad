//! The structure file. Its header's flags are only hints, since many programs write it in their own way.

use tsubu_model::Atom;
use tsubu_model::sites::{Construction, VirtualSite};
use tsubu_model::units::ANGSTROM;

use crate::Problem;
use crate::flat::{Flat, ResidueId};
use crate::indices::has_repeats;
use crate::text::{Lines, Span, TextFile};

pub(super) struct Psf<'a> {
    pub file: &'a TextFile,
    /// Atoms without their types, bonds as connections, and lone pairs.
    pub flat: Flat<'a>,
    /// Each atom's type, as a name or a number.
    pub types: Vec<Span<'a>>,
    pub angles: Vec<[u32; 3]>,
    pub dihedrals: Vec<[u32; 4]>,
    pub impropers: Vec<[u32; 4]>,
    pub cross_terms: Vec<[u32; 5]>,
    pub exclusions: Vec<[u32; 2]>,
}

struct Section<'a> {
    tag: String,
    header: Span<'a>,
    count: usize,
    lines: Lines<'a>,
}

/// The tag of a line such as `  12 !NBOND: bonds`.
fn tag<'a>(line: Span<'a>) -> Option<&'a str> {
    let (counts, rest) = line.text().split_once('!')?;
    let is_header =
        !counts.trim_ascii().is_empty() && counts.bytes().all(|b| b.is_ascii_digit() || b" \t-".contains(&b));
    rest.trim_ascii_start().split(|c: char| !c.is_ascii_alphanumeric()).next().filter(|_| is_header)
}

impl<'a> Section<'a> {
    fn rows(&self) -> impl Iterator<Item = Span<'a>> + use<'a> {
        self.lines.clone().take_while(|&line| tag(line).is_none()).filter(|line| !line.is_blank())
    }

    fn miscount(&self, found: usize, what: &str, expected: usize) -> Problem {
        let message = format!("the section {} should hold {expected} {what}, but has {found}", self.tag);
        self.header.error(message).remedy("the file may have been cut short or edited; write it again")
    }

    fn tuples<const N: usize>(&self, atoms: usize) -> Result<Vec<[u32; N]>, Problem> {
        let indices = numbers(self.rows()).map(|field| atom_index(field, atoms)).collect::<Result<Vec<_>, _>>()?;
        if indices.len() != N * self.count {
            return Err(self.miscount(indices.len(), "atom numbers", N * self.count));
        }
        let tuples = indices.as_chunks::<N>().0;
        // The two dihedrals of a cross-term share atoms.
        match tuples.iter().find(|tuple| tuple.chunks(4).any(has_repeats)) {
            Some(tuple) => {
                let message = format!("the term {:?} of {} names an atom twice", tuple.map(|atom| atom + 1), self.tag);
                Err(self.header.error(message).remedy("remove the term"))
            }
            None => Ok(tuples.to_vec()),
        }
    }
}

/// Numbers of eight digits touch in the standard layout.
fn numbers<'a>(rows: impl Iterator<Item = Span<'a>>) -> impl Iterator<Item = Span<'a>> {
    rows.flat_map(|line| {
        let touch = line.words().any(|word| word.len() > 10);
        let (fields, words) = (touch.then(|| line.fields(8)), (!touch).then(|| line.words()));
        fields.into_iter().flatten().chain(words.into_iter().flatten())
    })
}

fn atom_index(field: Span, atoms: usize) -> Result<u32, Problem> {
    match field.integer::<u32>("the number of an atom")? {
        number if (1..=atoms).contains(&(number as usize)) => Ok(number - 1),
        number => {
            Err(field.error(format!("there is no atom {number} among the {atoms}")).remedy("write the file again"))
        }
    }
}

impl<'a> Psf<'a> {
    pub fn read(file: &'a TextFile) -> Result<Self, Problem> {
        let mut lines = file.lines();
        let flags = lines.require("the word PSF")?;
        let flagged = |flag: &str| flags.words().any(|word| word.eq_ignore_ascii_case(flag));
        let mut sections = Vec::new();
        while let Some(header) = lines.next() {
            if let Some(tag) = tag(header) {
                let count = header.before(&['!']).words().integer::<u32>("the section's count")? as usize;
                sections.push(Section { tag: tag.to_ascii_uppercase(), header, count, lines: lines.clone() });
            }
        }
        let find = |tag: &str| sections.iter().find(|section| section.tag.starts_with(tag));
        let require = |tag: &str| {
            let missing =
                || file.error(format!("the section {tag} is missing")).remedy("the file may have been cut short");
            find(tag).ok_or_else(missing)
        };
        let drude = |place: Span| {
            place
                .error("the polarisable Drude force field is not supported")
                .remedy("use an additive one, as CHARMM36 is")
        };
        if flagged("DRUDE") || find("NUMANISO").is_some_and(|section| section.count > 0) {
            return Err(drude(flags));
        }
        let (mut flat, types) = atoms(require("NATOM")?, flagged("EXT"))?;
        if let Some(&particle) = types.iter().find(|name| name.eq_ignore_ascii_case("DRUD")) {
            return Err(drude(particle));
        }
        let count = types.len();
        flat.whole.connections = require("NBOND")?.tuples(count)?;
        if let Some(section) = find("NUMLP") {
            flat.whole.virtual_sites = lone_pairs(section, &flat.whole.atoms)?;
        }
        Ok(Self {
            file,
            flat,
            types,
            angles: require("NTHETA")?.tuples(count)?,
            dihedrals: require("NPHI")?.tuples(count)?,
            impropers: require("NIMPHI")?.tuples(count)?,
            cross_terms: find("NCRT").map_or(Ok(Vec::new()), |section| cross_terms(section, count))?,
            exclusions: find("NNB").map_or(Ok(Vec::new()), |section| exclusions(section, count))?,
        })
    }

    /// Whether the header promises cross-terms for which the file has no section.
    pub fn lacks_cross_terms(&self) -> bool {
        let flagged = self.file.lines().take(1).any(|flags| flags.contains("CMAP"));
        flagged && !self.file.lines().filter_map(tag).any(|tag| tag.to_ascii_uppercase().starts_with("NCRT"))
    }
}

fn atoms<'a>(section: &Section<'a>, extended: bool) -> Result<(Flat<'a>, Vec<Span<'a>>), Problem> {
    let (mut flat, mut types, mut last) = (Flat::default(), Vec::new(), None);
    for line in section.rows() {
        let ([segment, id, residue_name, name, kind], rest) = atom_fields(line, extended)?;
        if last.replace([segment, id, residue_name].map(Span::text))
            != Some([segment, id, residue_name].map(Span::text))
        {
            // The id is text: 185A has an insertion code, and some programs write hexadecimal or asterisks.
            let digits = id.trim_end_matches(char::is_alphabetic);
            let (number, insertion_code) = match digits.parse::<i32>() {
                Ok(number) => (number.into(), id[digits.len()..].chars().next()),
                Err(_) => (flat.residues.last().map_or(1, |last| last.number + 1), None),
            };
            flat.residues.push(ResidueId { segment: segment.text(), number, insertion_code });
        }
        let mut numbers = rest.words();
        flat.whole.atoms.push(Atom {
            name: name.to_string(),
            residue_name: residue_name.to_string(),
            residue: flat.residues.len() as u32 - 1,
            charge: numbers.real("the charge")?,
            mass: numbers.require("the mass")?.non_negative("the mass")?,
            frozen: [numbers.next().is_some_and(|fixed| &*fixed == "1"); 3],
            ..Atom::default()
        });
        types.push(kind);
    }
    if types.len() != section.count || types.is_empty() {
        return Err(section.miscount(types.len(), "atoms", section.count.max(1)));
    }
    Ok((flat, types))
}

/// The segment, residue id, residue name, atom name and type, and the rest of the line from the charge on.
fn atom_fields(line: Span<'_>, extended: bool) -> Result<([Span<'_>; 5], Span<'_>), Problem> {
    let offset = |word: Span| word.as_ptr().addr() - line.as_ptr().addr();
    let mut words: Vec<Span> = line.words().skip(1).take(6).collect();
    // The charge is the first word with a point, unless a name has one. Its minus sign may touch the type.
    let is_charge = |word: &Span| word.contains('.') && word.real("").is_ok();
    let mut charge_at = words.get(5).map(|&word| offset(word));
    for (k, &word) in words.clone().iter().enumerate().skip(2) {
        let joined = word.find('-').filter(|&at| at > 0 && is_charge(&word.part(&word.text()[at..])));
        if is_charge(&word) || joined.is_some() {
            let at = joined.unwrap_or(0);
            words.truncate(k);
            words.extend(joined.map(|at| word.part(&word.text()[..at])));
            charge_at = Some(offset(word) + at);
            break;
        }
    }
    let malformed = || {
        let remedy = "it needs a number, segment, residue id, residue name, name, type, charge and mass";
        line.error("this line does not describe an atom").remedy(remedy)
    };
    let (names, rest) = line.text().split_at(charge_at.ok_or_else(malformed)?);
    let (start, width) = if extended { (11, 9) } else { (9, 5) };
    let column =
        |k: usize| line.part(names).columns(start + k * width..if k < 4 { start + (k + 1) * width } else { 200 });
    let fields = match words[..] {
        [segment, id, residue, name, kind, ..] => [segment, id, residue, name, kind],
        [id, residue, name, kind] if column(0).is_empty() || id.parse::<i32>().is_ok() => {
            [id.part(&id.text()[..0]), id, residue, name, kind]
        }
        _ => Some([0, 1, 2, 3, 4].map(column))
            .filter(|fields| fields[1..].iter().all(|field| field.words().count() == 1))
            .ok_or_else(malformed)?,
    };
    Ok((fields, line.part(rest)))
}

fn cross_terms(section: &Section, atoms: usize) -> Result<Vec<[u32; 5]>, Problem> {
    let overlapping = |[a, b, c, d, e, f, g, h]: [u32; 8]| {
        if [b, c, d] == [e, f, g] {
            return Ok([a, b, c, d, h]);
        }
        let message = format!("the cross-term at atom {} joins dihedrals that do not share three atoms", a + 1);
        Err(section.header.error(message).remedy("only maps over five consecutive atoms are supported"))
    };
    section.tuples(atoms)?.into_iter().map(overlapping).collect()
}

/// The section lists the excluded atoms, and then for each atom where its own part of that list ends.
fn exclusions(section: &Section, atoms: usize) -> Result<Vec<[u32; 2]>, Problem> {
    let mut pairs = Vec::new();
    if section.count == 0 {
        return Ok(pairs);
    }
    let fields: Vec<Span> = numbers(section.rows()).collect();
    if fields.len() != section.count + atoms {
        return Err(section.miscount(fields.len(), "numbers", section.count + atoms));
    }
    let (partners, ends) = fields.split_at(section.count);
    for (atom, &end) in (0..).zip(ends) {
        let own = partners.get(pairs.len()..end.integer("the end of an atom's exclusions")?);
        let disordered =
            || end.error("the ends of the exclusions must ascend to their count").remedy("write the file again");
        for &partner in own.ok_or_else(disordered)? {
            pairs.push([atom, atom_index(partner, atoms)?]);
        }
    }
    Ok(pairs)
}

/// A row for each lone pair, pointing into a list in which each is followed by its hosts.
fn lone_pairs(section: &Section, atoms: &[Atom]) -> Result<Vec<VirtualSite>, Problem> {
    let rows: Vec<Span> = section.rows().collect();
    let (rows, list) = rows
        .split_at_checked(section.count)
        .ok_or_else(|| section.miscount(rows.len(), "lone pairs", section.count))?;
    let list = numbers(list.iter().copied()).map(|field| atom_index(field, atoms.len()));
    let list = list.collect::<Result<Vec<_>, _>>()?;
    let lone_pair = |row: &Span| {
        let mut words = row.words();
        let hosts = words.integer::<u16>("the number of hosts")? as usize;
        let start = words.integer::<u32>("the place in the list of hosts")? as usize;
        let by_mass = words.require("the weighting flag")?.contains(['T', 't']);
        let values = words.vector("the distance, angle and dihedral")?.0;
        let members = start.checked_sub(1).and_then(|first| list.get(first..=first + hosts));
        let Some((&site, parents)) = members.filter(|members| !has_repeats(members)).and_then(<[_]>::split_first)
        else {
            return Err(row.error("this lone pair's hosts are not in the list below").remedy("write the file again"));
        };
        let weights = parents.iter().map(|&parent| if by_mass { atoms[parent as usize].mass } else { 1.0 });
        let unsupported = || {
            let remedy = "use a colinear, relative, bisector or centre construction";
            row.error("this kind of lone pair is not supported").remedy(remedy)
        };
        let construction = construction(weights.collect(), values).ok_or_else(unsupported)?;
        Ok(VirtualSite { site, parents: parents.to_vec(), construction })
    };
    rows.iter().map(lone_pair).collect()
}

fn construction(weights: Vec<f64>, [distance, angle, dihedral]: [f64; 3]) -> Option<Construction> {
    let (distance, total) = (distance * ANGSTROM, weights.iter().sum::<f64>());
    Some(match weights.len() {
        // On the line from the second host through the first. The second value scales that bond.
        2 if angle == 0.0 => Construction::AlongBond { distance: -distance },
        2 if distance == 0.0 => Construction::Linear { weights: vec![1.0 + angle, -angle] },
        3 if distance != 0.0 => {
            // A negative distance measures the angle from the middle of the other two hosts.
            let x_weights = if distance > 0.0 { vec![-1.0, 1.0, 0.0] } else { vec![-1.0, 0.5, 0.5] };
            let ((sin, cos), twist) = (angle.to_radians().sin_cos(), dihedral.to_radians());
            let offset = [cos, -sin * twist.cos(), sin * twist.sin()].map(|x| x * distance.abs());
            Construction::LocalFrame { x_weights, y_weights: vec![0.0, 1.0, -1.0], offset }
        }
        _ if distance == 0.0 && total > 0.0 => {
            Construction::Linear { weights: weights.iter().map(|w| w / total).collect() }
        }
        _ => return None,
    })
}
