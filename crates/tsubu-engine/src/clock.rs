//! Where the time goes.

use std::cell::Cell;
use std::time::Instant;

macro_rules! phases {
    ($($phase:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Phase {
            $($phase,)*
        }

        impl Phase {
            pub const ALL: &[Self] = &[$(Self::$phase,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$phase => $name,)*
                }
            }
        }
    };
}

phases! {
    Migration "migration",
    Search "list search",
    Prune "list pruning",
    Pairs "pair forces",
    ManyBody "many-body forces",
    Mesh "reciprocal sum",
    Listed "bonded forces",
    Buffers "copies and force sums",
    Update "update and constraints",
    Coupling "coupling and observables",
    Other "output and other",
}

/// Seconds in each phase, in the order of [`Phase::ALL`].
pub type Seconds = [f64; Phase::ALL.len()];

pub(crate) struct Clock {
    last: Cell<Instant>,
    seconds: Cell<Seconds>,
}

impl Clock {
    pub fn new() -> Self {
        Self { last: Cell::new(Instant::now()), seconds: Cell::default() }
    }

    /// Counts the time since the last call toward `phase`.
    pub fn lap(&self, phase: Phase) {
        let (now, mut seconds) = (Instant::now(), self.seconds.get());
        seconds[phase as usize] += (now - self.last.replace(now)).as_secs_f64();
        self.seconds.set(seconds);
    }

    pub fn seconds(&self) -> Seconds {
        self.seconds.get()
    }
}
