//! GROMACS's preprocessor: includes, macros, conditions, comments and continued lines.

use std::cell::RefCell;
use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};

use crate::text::{Files, Lines, Span, TextFile, existing};
use crate::{Problem, Problems};

/// Limits that only a file which includes itself, or a macro that multiplies itself, comes near.
const DEEPEST_NESTING: usize = 64;
const MOST_INCLUDES: usize = 100_000;
const MOST_EXPANSIONS_PER_LINE: usize = 10_000;

struct OpenFile<'a> {
    lines: Lines<'a>,
    conditions: Vec<Condition<'a>>,
}

struct Condition<'a> {
    opened_at: Span<'a>,
    holds: bool,
    /// Whether the conditions around it hold.
    reached: bool,
}

pub(super) struct Preprocessor<'a> {
    files: &'a Files,
    search_path: Vec<PathBuf>,
    macros: HashMap<&'a str, Vec<Span<'a>>>,
    /// The names of the settings' macros that the topology has not asked for.
    pub unused: RefCell<Vec<Span<'a>>>,
    open: Vec<OpenFile<'a>>,
    read: HashMap<PathBuf, &'a TextFile>,
    includes: usize,
    /// Set once text is missing, after which other errors would only be its echo.
    pub stopped: bool,
}

impl<'a> Preprocessor<'a> {
    /// Each of `defines` is `NAME` or `NAME=value`.
    pub fn new(files: &'a Files, file: &'a TextFile, defines: &[Span<'a>], folders: &[PathBuf]) -> Self {
        let definition = |&define: &Span<'a>| match define.split_at_mark('=') {
            Some((name, value)) => (name, value.words().collect()),
            None => (define, Vec::new()),
        };
        Self {
            files,
            search_path: folders.iter().cloned().chain([file.folder().to_owned()]).chain(library_folders()).collect(),
            macros: defines.iter().map(definition).map(|(name, body)| (name.text(), body)).collect(),
            unused: RefCell::new(defines.iter().map(|define| definition(define).0).collect()),
            open: vec![OpenFile { lines: file.lines(), conditions: Vec::new() }],
            read: HashMap::new(),
            includes: 0,
            stopped: false,
        }
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.macros.contains_key(name)
    }

    /// Puts the words of the next statement into `words`, and returns its first line without the comment.
    pub fn next(&mut self, words: &mut Vec<Span<'a>>, problems: &mut Problems) -> Option<Span<'a>> {
        words.clear();
        while !self.stopped {
            let file = self.open.last_mut()?;
            let Some(line) = file.lines.next() else {
                for unclosed in self.open.pop()?.conditions {
                    problems.push(unclosed.opened_at.error("this condition never ends").remedy("add its `#endif`"));
                }
                continue;
            };
            let line = line.trimmed();
            let outcome = if line.starts_with('#') {
                self.directive(line.before(&[';']))
            } else if self.is_live() {
                self.statement(line, words)
            } else {
                Ok(())
            };
            self.stopped = problems.check(outcome).is_none();
            if !self.stopped && !words.is_empty() {
                return Some(line.before(&[';']).trimmed());
            }
        }
        None
    }

    fn is_live(&self) -> bool {
        let innermost = self.open.last().and_then(|file| file.conditions.last());
        innermost.is_none_or(|condition| condition.reached && condition.holds)
    }

    /// As in GROMACS, lines are joined before the comment is cut off, so that a comment can be continued too.
    fn statement(&mut self, mut line: Span<'a>, words: &mut Vec<Span<'a>>) -> Result<(), Problem> {
        let mut in_comment = false;
        loop {
            let continued = line.text().strip_suffix('\\');
            if !in_comment {
                let mut budget = MOST_EXPANSIONS_PER_LINE;
                for word in line.part(continued.unwrap_or(line.text())).before(&[';']).words() {
                    self.expand(word, words, 0, &mut budget)?;
                }
            }
            match continued.and_then(|_| self.open.last_mut()?.lines.next()) {
                Some(next) => (in_comment, line) = (in_comment || line.contains(';'), next.trimmed()),
                None => return Ok(()),
            }
        }
    }

    fn expand(
        &self,
        word: Span<'a>,
        into: &mut Vec<Span<'a>>,
        depth: usize,
        budget: &mut usize,
    ) -> Result<(), Problem> {
        let name = word.text().strip_prefix('-').unwrap_or(word.text());
        let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        let body = is_name.then(|| self.macros.get(name)).flatten();
        let Some(body) = body.filter(|body| body.first().is_some_and(|first| first.text() != name)) else {
            into.push(word);
            return Ok(());
        };
        if depth == DEEPEST_NESTING || *budget < body.len() {
            return Err(word.error(format!("the macro `{name}` expands without end")).remedy("correct its `#define`"));
        }
        *budget -= body.len();
        self.unused.borrow_mut().retain(|unused| unused.text() != name);
        let first = into.len();
        body.iter().try_for_each(|&part| self.expand(part, into, depth + 1, budget))?;
        if name != word.text() {
            into[first] = self.files.span(format!("the macro {word}"), format!("-{}", into[first]));
        }
        Ok(())
    }

    fn directive(&mut self, line: Span<'a>) -> Result<(), Problem> {
        let body = line.part(line.text()[1..].trim_ascii_start());
        let (name, rest) = body.text().split_at(body.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(body.len()));
        let (mut words, live) = (line.part(rest).words(), self.is_live());
        let Some(OpenFile { conditions, .. }) = self.open.last_mut() else { return Ok(()) };
        let unopened = || line.error(format!("`#{name}` has no `#ifdef` or `#ifndef` before it")).remedy("remove it");
        match name {
            "ifdef" | "ifndef" => {
                let asked = words.require("the macro's name")?.text();
                let defined = self.macros.contains_key(asked);
                self.unused.get_mut().retain(|unused| unused.text() != asked);
                conditions.push(Condition { opened_at: line, holds: defined == (name == "ifdef"), reached: live });
            }
            "else" => conditions.last_mut().ok_or_else(unopened)?.holds ^= true,
            "endif" => _ = conditions.pop().ok_or_else(unopened)?,
            "if" | "elif" => {
                return Err(line.error(format!("GROMACS topologies have no `#{name}`")).remedy("use `#ifdef`"));
            }
            _ if !live => {}
            "define" => drop(self.macros.insert(words.require("the macro's name")?.text(), words.collect())),
            "undef" => drop(self.macros.remove(words.require("the macro's name")?.text())),
            "include" => self.include(words.rest())?,
            "error" => return Err(line.error(format!("the topology stops here: {}", words.rest()))),
            _ => {
                let known = ["include", "define", "undef", "ifdef", "ifndef", "else", "endif", "error"];
                let problem = line.error(format!("`#{name}` is no directive (comments start with `;`)"));
                return Err(problem.suggest(name, known));
            }
        }
        Ok(())
    }

    fn include(&mut self, argument: Span<'a>) -> Result<(), Problem> {
        let quoted = argument.strip_prefix(['"', '<']).and_then(|rest| rest.split_once(['"', '>']));
        let (name, _) = quoted.ok_or_else(|| argument.error("the file's name is not in quotes").remedy("add them"))?;
        let folders = || std::iter::once(argument.file().folder()).chain(self.search_path.iter().map(PathBuf::as_path));
        let find = |name: &str| folders().find_map(|folder| existing(&folder.join(name)));
        let path = find(name).or_else(|| find(&name.replace('\\', "/"))).ok_or_else(|| {
            argument.error(format!("cannot find the included file `{name}`")).remedy(
                "put it beside this file, or name its folder in GMXLIB, in the mdp's `include` or in `system.include`",
            )
        })?;
        self.includes += 1;
        if self.open.len() == DEEPEST_NESTING || self.includes > MOST_INCLUDES {
            return Err(argument
                .error(format!("`{name}` includes itself without end"))
                .remedy("remove this `#include`"));
        }
        let file = match self.read.get(&path) {
            Some(&file) => file,
            None => self.files.open(&path)?,
        };
        self.read.insert(path, file);
        self.open.push(OpenFile { lines: file.lines(), conditions: Vec::new() });
        Ok(())
    }
}

/// Where GROMACS keeps its force fields, if it is installed.
fn library_folders() -> Vec<PathBuf> {
    let listed = |variable| env::var_os(variable).map(|list| env::split_paths(&list).collect::<Vec<_>>());
    let under = |variable, tail| listed(variable).into_iter().flatten().map(move |folder| folder.join::<&str>(tail));
    let installed =
        ["/usr/local/gromacs", "/usr/local", "/usr"].map(|prefix| Path::new(prefix).join("share/gromacs/top"));
    let folders = under("GMXLIB", "").chain(under("GMXDATA", "top")).chain(under("PATH", "../share/gromacs/top"));
    folders.chain(installed).filter(|folder| folder.is_dir()).collect()
}
