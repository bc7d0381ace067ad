//! A small language for naming atoms, such as `protein and not hydrogen`.

mod classes;
#[cfg(test)]
mod tests;
mod words;

use tsubu_model::labels::{Label, Labels};
use tsubu_model::{Atom, Element, Group, Topology};

use words::Word;

const DEEPEST_NESTING: usize = 64;
const PROPERTIES: &str = "name resname type element segid resid residue index serial molecule group";

/// The atoms that `text` selects, of which there must be some, or what is wrong with it. It may refer to `groups` by name.
pub fn select(text: &str, topology: &Topology, groups: &[Group]) -> Result<Group, String> {
    let name = text.trim();
    // An index file's names may hold blanks and brackets.
    let group = match groups.iter().find(|group| group.name == name) {
        Some(group) => group.clone(),
        None => {
            let words = words::split(text)?;
            let mut parser = Parser { words: &words, topology, labels: Labels::new(topology), groups };
            let mask = parser.union(0)?;
            match parser.words.first() {
                Some(word) if word.is(")") => return Err("a `)` closes no `(`".into()),
                Some(word) => return Err(format!("expected `and` or `or` before `{}`", word.text)),
                None => Group::new(name, (0..mask.len()).filter(|&index| mask[index])),
            }
        }
    };
    if group.is_empty() {
        return Err(format!("`{name}` selects no atom"));
    }
    Ok(group)
}

/// Whether each atom of the input is selected.
type Mask = Vec<bool>;

/// Evaluates as it reads: `not` binds tightest, then `and`, then `or`.
struct Parser<'a> {
    words: &'a [Word<'a>],

    topology: &'a Topology,
    labels: Labels,
    groups: &'a [Group],
}

impl<'a> Parser<'a> {
    fn accept(&mut self, keyword: &str) -> bool {
        self.words.first().is_some_and(|word| word.is(keyword)) && self.words.split_off_first().is_some()
    }

    fn union(&mut self, depth: usize) -> Result<Mask, String> {
        let mut mask = self.intersection(depth)?;
        while self.accept("or") {
            mask.iter_mut().zip(self.intersection(depth)?).for_each(|(a, b)| *a |= b);
        }
        Ok(mask)
    }

    fn intersection(&mut self, depth: usize) -> Result<Mask, String> {
        let mut mask = self.term(depth)?;
        while self.accept("and") {
            mask.iter_mut().zip(self.term(depth)?).for_each(|(a, b)| *a &= b);
        }
        Ok(mask)
    }

    fn term(&mut self, depth: usize) -> Result<Mask, String> {
        let Some(word) = self.words.split_off_first() else {
            return Err("the selection ends where a term such as `protein` or `name CA` should follow".into());
        };
        if depth > DEEPEST_NESTING {
            Err(format!("the selection is nested more than {DEEPEST_NESTING} deep"))
        } else if word.is("not") {
            Ok(self.term(depth + 1)?.into_iter().map(|selected| !selected).collect())
        } else if word.is("(") {
            let mask = self.union(depth + 1)?;
            match self.words.first() {
                _ if self.accept(")") => Ok(mask),
                Some(next) => Err(format!("expected `and`, `or` or `)` before `{}`", next.text)),
                None => Err("a `(` is never closed".into()),
            }
        } else if word.is_operator() {
            Err(format!("expected a term such as `protein` or `name CA` before `{}`", word.text))
        } else if PROPERTIES.split(' ').any(|property| word.is(property)) {
            self.property(word)
        } else {
            self.single_word(word)
        }
    }

    fn single_word(&self, word: &Word) -> Result<Mask, String> {
        if word.quoted || self.groups.iter().any(|group| group.name == word.text) {
            self.group(word)
        } else if word.is("ions") || word.is("ion") {
            Ok(self.by_template(classes::is_ion))
        } else if let Some(class) = classes::named(&word.text.to_ascii_lowercase()) {
            Ok(self.by_atom(class))
        } else {
            self.group(word).map_err(|error| {
                let keywords = format!("{} {PROPERTIES}", classes::NAMES).replace(' ', ", ");
                format!("{error}; nor is it one of the keywords: {keywords}")
            })
        }
    }

    fn group(&self, word: &Word) -> Result<Mask, String> {
        let exact = self.groups.iter().find(|group| group.name == word.text);
        let Some(group) = exact.or_else(|| self.groups.iter().find(|g| g.name.eq_ignore_ascii_case(word.text))) else {
            let names: Vec<_> = self.groups.iter().map(|group| group.name.as_str()).collect();
            let known = if names.is_empty() { "there are none".into() } else { names.join(", ") };
            return Err(format!("`{}` is not an index group ({known})", word.text));
        };
        Ok((0..self.topology.atom_count() as usize).map(|index| group.contains(index)).collect())
    }

    fn property(&mut self, keyword: &Word) -> Result<Mask, String> {
        let count = self.words.iter().take_while(|word| !word.is_operator()).count();
        let values: &'a [Word];
        (values, self.words) = self.words.split_at(count);
        if values.is_empty() {
            return Err(format!("`{}` needs at least one value after it", keyword.text));
        }
        // Otherwise `resname ALA name CA` would quietly select all of every alanine.
        if let Some(word) = values.iter().find(|word| !word.quoted && PROPERTIES.split(' ').any(|p| p == word.text)) {
            return Err(format!("expected `and` or `or` before `{}`", word.text));
        }
        let named = |name: &str| values.iter().any(|value| value.matches(name));
        let numbered = |number: fn(i64, &Label) -> i64| {
            let ranges = words::ranges(values)?;
            let numbers = (0..).zip(self.labels.iter()).map(|(index, label)| number(index, &label));
            Ok(numbers.map(|number| ranges.iter().any(|range| range.contains(&number))).collect())
        };
        match keyword.text.to_ascii_lowercase().as_str() {
            "name" => Ok(self.by_atom(|atom| named(&atom.name))),
            "resname" => Ok(self.by_atom(|atom| named(&atom.residue_name))),
            "type" => Ok(self.labels.iter().map(|label| named(label.type_name)).collect()),
            "segid" => Ok(self.labels.iter().map(|label| named(label.segment)).collect()),
            "element" => {
                let unknown = |value: &Word| format!("`{}` is not the symbol of an element", value.text);
                let elements = values.iter().map(|v| Element::from_symbol(v.text).ok_or_else(|| unknown(v)));
                let elements = elements.collect::<Result<Vec<_>, _>>()?;
                Ok(self.by_atom(|atom| elements.iter().any(|element| element.number == atom.atomic_number)))
            }
            "resid" => numbered(|_, label| label.residue_number),
            "residue" => numbered(|_, label| label.residue as i64),
            "index" => numbered(|index, _| index),
            "serial" => numbered(|index, _| index + 1),
            "molecule" if words::ranges(&values[..1]).is_ok() => numbered(|_, label| label.molecule as i64 + 1),
            "molecule" => Ok(self.labels.iter().map(|l| named(&self.topology.molecules[l.template].name)).collect()),
            _ => values[1..].iter().try_fold(self.group(&values[0])?, |mask, value| {
                Ok(mask.into_iter().zip(self.group(value)?).map(|(a, b)| a | b).collect())
            }),
        }
    }

    fn by_atom(&self, test: impl Fn(&Atom) -> bool) -> Mask {
        self.by_template(|atoms, index| test(&atoms[index]))
    }

    /// Asks once for each atom of each template.
    fn by_template(&self, test: impl Fn(&[Atom], usize) -> bool) -> Mask {
        let templates = self.topology.molecules.iter().map(|molecule| &molecule.atoms);
        let masks: Vec<Mask> = templates.map(|atoms| (0..atoms.len()).map(|k| test(atoms, k)).collect()).collect();
        self.topology.runs.iter().flat_map(|run| masks[run.molecule as usize].repeat(run.count as usize)).collect()
    }
}
