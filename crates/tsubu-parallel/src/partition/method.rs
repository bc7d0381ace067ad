//! The names of the decompositions, and what each can take.

use std::fmt;
use std::str::FromStr;

/// Checkpoints hold a method's place in this list, so new ones go at the end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Recursive bisection by counted work, kept in balance during the run.
    #[default]
    Auto,
    /// Equal numbers of atoms, for replicated data.
    Atom,
    /// Equal cells.
    Space,
    /// Equal numbers of atoms in input order.
    File,
    /// Equal numbers of atoms along a path through small cells.
    Cell,
    /// Equal numbers of atoms along a chain of nearest neighbours.
    Mind,
    /// As `Mind`, slab by slab.
    Mindp,
    /// Recursive bisection by number of atoms, across each axis in turn.
    Cube,
    /// Clusters by least mean distance.
    Cld,
    /// Clusters by most forces between them.
    Clf,
    /// As `Cld`, but a cluster with more than its share of atoms grows no further.
    Cldno,
    /// As `Clf`, but a cluster with more than its share of atoms grows no further.
    Clfno,
    /// As `File`, with equal work.
    Filee,
    /// As `Cell`, with equal work.
    Celle,
}

impl Method {
    pub const ALL: [Self; 14] = {
        use Method::*;
        [Auto, Atom, Space, File, Cell, Mind, Mindp, Cube, Cld, Clf, Cldno, Clfno, Filee, Celle]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Atom => "atom",
            Self::Space => "space",
            Self::File => "file",
            Self::Cell => "cell",
            Self::Mind => "mind",
            Self::Mindp => "mindp",
            Self::Cube => "cube",
            Self::Cld => "cld",
            Self::Clf => "clf",
            Self::Cldno => "cldno",
            Self::Clfno => "clfno",
            Self::Filee => "filee",
            Self::Celle => "celle",
        }
    }

    /// Whether the method gathers the whole system on one rank.
    fn is_serial(self) -> bool {
        !matches!(self, Self::Auto | Self::Atom | Self::Space | Self::File | Self::Cube)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!("there is no decomposition `{name}`; choose one of {}", Self::ALL.map(Self::name).join(", "))
        })
    }
}

/// Refuses a system with more items, over all ranks, than the method can divide in reasonable time and memory.
pub fn check(method: Method, items: u64) -> Result<(), String> {
    let (limit, reason) = match method {
        Method::Cld | Method::Cldno => (100_000, "its time grows with the square of their number"),
        Method::Clf | Method::Clfno => (100_000, "it holds all their pairs on one rank"),
        // The items then just fit into one MPI message, whose length in bytes is an `i32`.
        _ if method.is_serial() => (40_000_000, "it gathers them all on one rank"),
        _ => return Ok(()),
    };
    if items <= limit {
        return Ok(());
    }
    Err(format!(
        "the decomposition `{method}` takes at most {limit} atoms or constrained groups, because {reason}, and this \
         system has {items}; use `auto`"
    ))
}
