//! What is wrong with the input, or worth knowing about it, collected so that one pass reports it all.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// More problems of one severity than this are counted but not kept: by then they share a cause.
const MOST_KEPT: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The input cannot be used.
    Error,
    /// The input can be used, but may not be what was meant.
    Warning,
    /// A choice that was made for the user.
    Note,
}

/// The line of a file that a problem is in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Excerpt {
    pub line: usize,
    pub text: String,
    /// The characters of `text` that are at fault.
    pub marked: Range<usize>,
}

/// One error, warning or note. It is boxed because it is the `Err` of every number that is read.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    severity: Severity,
    message: String,
    path: Option<PathBuf>,
    excerpt: Option<Excerpt>,
    remedy: Option<String>,
}

impl Problem {
    pub fn new(severity: Severity, message: impl Into<String>) -> Self {
        Self(Box::new(Details { severity, message: message.into(), path: None, excerpt: None, remedy: None }))
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message)
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message)
    }

    pub fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    pub(crate) fn with_excerpt(mut self, excerpt: Excerpt) -> Self {
        self.0.excerpt = Some(excerpt);
        self
    }

    /// Says what to do about it, unless something more specific has been said.
    pub fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy.get_or_insert_with(|| remedy.into());
        self
    }

    /// Names the known word that `word` is probably a slip for, or else all of them if they are few.
    pub fn suggest<S: AsRef<str>>(self, word: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<S> = known.into_iter().collect();
        let known = || known.iter().map(S::as_ref);
        match closest(word, known()) {
            Some(meant) => self.remedy(format!("did you mean `{meant}`?")),
            None if (1..=16).contains(&known().len()) => {
                self.remedy(format!("use one of: {}", known().collect::<Vec<_>>().join(", ")))
            }
            None => self,
        }
    }

    pub fn with_severity(mut self, severity: Severity) -> Self {
        self.0.severity = severity;
        self
    }

    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The place, message and remedy on one line, for a log.
    pub fn summary(&self) -> String {
        let place = match (self.path(), self.line()) {
            (Some(path), Some(line)) => format!("{}:{line}: ", path.display()),
            (Some(path), None) => format!("{}: ", path.display()),
            (None, _) => String::new(),
        };
        let remedy = self.0.remedy.as_ref().map(|remedy| format!("; {remedy}")).unwrap_or_default();
        printable(&format!("{place}{}{remedy}", self.message()))
    }
}

/// Text from a file must not be able to drive the terminal that shows it, nor to flood it.
fn printable(text: &str) -> String {
    text.chars().take(1000).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { severity, message, path, excerpt, remedy } = &*self.0;
        let label = match severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        };
        write!(f, "{label}: {}", printable(message))?;
        let margin = " ".repeat(self.line().map_or(1, |line| line.to_string().len()));
        if let Some(path) = path {
            write!(f, "\n{margin}--> {}", printable(&path.to_string_lossy()))?;
        }
        if let Some(Excerpt { line, text, marked }) = excerpt {
            let (indent, carets) = (" ".repeat(marked.start), "^".repeat(marked.len().max(1)));
            write!(f, ":{line}\n{line} | {}\n{margin} | {indent}{carets}", printable(text))?;
        }
        if let Some(remedy) = remedy {
            write!(f, "\n{margin} = {}", printable(remedy))?;
        }
        Ok(())
    }
}

impl std::error::Error for Problem {}

/// The problems found so far. As an error, it shows its errors and warnings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problems {
    kept: Vec<Problem>,
    /// How many there were of each severity, kept or not.
    counts: [usize; 3],
}

impl Problems {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn push(&mut self, problem: Problem) {
        let count = &mut self.counts[problem.severity() as usize];
        *count += 1;
        let same_severity = self.kept.iter().filter(|kept| kept.severity() == problem.severity());
        if same_severity.count() < MOST_KEPT && !self.kept.contains(&problem) {
            self.kept.push(problem);
        }
    }

    pub fn note(&mut self, message: impl Into<String>) {
        self.push(Problem::note(message));
    }

    /// The value of a result, whose problem is recorded if it has none.
    pub fn check<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.push(problem)).ok()
    }

    /// Compare it before and after a step to see whether that step failed.
    pub fn error_count(&self) -> usize {
        self.counts[Severity::Error as usize]
    }

    pub fn has_errors(&self) -> bool {
        self.error_count() > 0
    }

    /// Whether further errors would not be shown, so that a reader may as well stop.
    pub fn is_full(&self) -> bool {
        self.of(Severity::Error).count() >= MOST_KEPT
    }

    pub fn of(&self, severity: Severity) -> impl Iterator<Item = &Problem> {
        self.kept.iter().filter(move |problem| problem.severity() == severity)
    }
}

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        let mut problems = Self::new();
        problems.push(problem);
        problems
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.of(Severity::Warning).chain(self.of(Severity::Error));
        write!(f, "{}", shown.map(Problem::to_string).collect::<Vec<_>>().join("\n\n"))?;
        if self.is_full() {
            write!(f, "\n\nOnly the first {MOST_KEPT} errors are shown.")?;
        }
        Ok(())
    }
}

impl std::error::Error for Problems {}

/// The known word that is nearest to `word`, if a slip of the hand could turn one into the other.
pub fn closest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let plain = |text: &str| text.to_lowercase().replace('_', "-");
    let word = plain(word.get(..word.floor_char_boundary(80))?);
    let distances = known.into_iter().map(|candidate| (strsim::osa_distance(&word, &plain(candidate)), candidate));
    let (distance, nearest) = distances.min_by_key(|&(distance, _)| distance)?;
    (distance <= word.len().div_ceil(3)).then_some(nearest)
}
