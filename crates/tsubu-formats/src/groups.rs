//! Finds the atoms that a setting names: a group of an index file, a selection, or one of GROMACS's default groups.

use tsubu_model::{Group, Topology};

use crate::Problem;
use crate::gromacs::ndx::{default_group, default_group_names};
use crate::selection::select;
use crate::text::Span;

pub struct Groups<'t> {
    pub topology: &'t Topology,
    /// From index files.
    pub indexed: &'t [Group],
}

impl Groups<'_> {
    pub fn atom_count(&self) -> usize {
        self.topology.atom_count() as usize
    }

    /// Settings say "all atoms" by naming no group.
    pub fn unless_all(&self, group: Group) -> Option<Group> {
        (group.len() < self.atom_count()).then_some(group)
    }

    fn by_name(&self, name: &str) -> Option<Group> {
        let indexed = self.indexed.iter().find(|group| group.name.eq_ignore_ascii_case(name));
        indexed.map(|group| Group::new(name, group.indices())).or_else(|| default_group(name, self.topology))
    }

    /// The group that an mdp means by `name`.
    pub fn named(&self, name: Span) -> Result<Group, Problem> {
        self.by_name(&name).ok_or_else(|| {
            let known = self
                .indexed
                .iter()
                .map(|group| group.name.as_str())
                .chain(default_group_names().map(|name| name as &str));
            let others = known.filter(|known| !known.eq_ignore_ascii_case(&name));
            let problem = name.error(format!("no atoms form a group `{name}`"));
            match crate::problem::closest(&name, others) {
                Some(meant) => {
                    problem.remedy(format!("did you mean `{meant}`? If not, add its index file to the inputs"))
                }
                None => problem.remedy("add the index file (.ndx) that defines it to the inputs"),
            }
        })
    }

    /// The atoms that a run file means by `text`. A name in quotes, or one that is capitalised and stands alone, may
    /// also be one of GROMACS's groups.
    pub fn selected(&self, text: &str) -> Result<Group, String> {
        // Without a system, whose own problems have been reported, no selection can be judged.
        if self.atom_count() == 0 {
            return Ok(Group::new(text, [0]));
        }
        let alone = text.starts_with(char::is_uppercase).then(|| self.by_name(text)).flatten();
        if let Some(group) = alone.filter(|group| !group.is_empty()) {
            return Ok(group);
        }
        let quoted = text.split('"').skip(1).step_by(2).filter_map(|name| self.by_name(name));
        let groups: Vec<Group> = self.indexed.iter().cloned().chain(quoted).collect();
        select(text, self.topology, &groups)
            .or_else(|error| self.by_name(text).filter(|group| !group.is_empty()).ok_or(error))
    }
}
