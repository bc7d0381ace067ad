//! What the clock and the signals ask of a run, agreed on by all ranks a few times a second rather than in every step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use signal_hook::{consts, flag};
use tsubu_parallel::Comm;

/// Short enough to write a checkpoint before a launcher follows its SIGTERM with SIGKILL.
const SECONDS_BETWEEN_BEATS: f64 = 0.1;
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(15 * 60);
const BETWEEN_REPORTS: Duration = Duration::from_secs(20);

/// Why a run ends in good order before it is done. Of several reasons, the last counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    TimeLimit = 1,
    /// SIGUSR1, SIGUSR2 or SIGXCPU, with which schedulers warn of a job's end.
    Asked,
    /// SIGINT, SIGTERM or SIGHUP.
    Interrupted,
}

/// The same on all ranks.
#[derive(Clone, Copy, Default)]
pub struct Beat {
    pub stop: Option<Stop>,
    pub checkpoint_is_due: bool,
    pub report_is_due: bool,
    pub writing_has_failed: bool,
}

pub struct Pulse {
    /// A [`Stop`], or zero.
    signalled: Arc<AtomicUsize>,
    started: Instant,
    time_limit: Option<Duration>,
    last_beat: Instant,
    last_checkpoint: Instant,
    last_report: Instant,
    checkpoint_takes: Duration,
    steps_between_beats: u64,
    next_step: u64,
}

/// Returns where they leave their [`Stop`].
fn catch_signals() -> Arc<AtomicUsize> {
    let (signalled, impatient) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
    let note = |signal, stop: Stop| _ = flag::register_usize(signal, Arc::clone(&signalled), stop as usize);
    // A second Ctrl-C ends the program at once.
    _ = flag::register_conditional_default(consts::SIGINT, Arc::clone(&impatient));
    _ = flag::register(consts::SIGINT, impatient);
    note(consts::SIGINT, Stop::Interrupted);
    note(consts::SIGTERM, Stop::Interrupted);
    #[cfg(unix)]
    {
        [consts::SIGUSR1, consts::SIGUSR2, consts::SIGXCPU].into_iter().for_each(|signal| note(signal, Stop::Asked));
        // Under nohup the signal is ignored, and must stay so.
        let ignored = crate::machine::line_after("/proc/self/status", "SigIgn:");
        let ignored = ignored.and_then(|mask| u64::from_str_radix(&mask, 16).ok());
        if ignored.is_some_and(|mask| mask & (1 << (consts::SIGHUP - 1)) == 0) {
            note(consts::SIGHUP, Stop::Interrupted);
        }
        // A write beyond the limit on file sizes then fails like one to a full disk.
        _ = flag::register(consts::SIGXFSZ, Arc::default());
    }
    signalled
}

impl Pulse {
    /// From now on, signals only leave a note.
    pub fn new(started: Instant, time_limit: Option<Duration>) -> Self {
        let now = Instant::now();
        Self {
            signalled: catch_signals(),
            started,
            time_limit,
            last_beat: now,
            last_checkpoint: now,
            last_report: now,
            checkpoint_takes: Duration::ZERO,
            steps_between_beats: 1,
            next_step: 0,
        }
    }

    /// Compares notes with the other ranks, if this is a step for it.
    pub fn beat(&mut self, comm: &Comm, step: u64, writing_has_failed: bool) -> Option<Beat> {
        if step < self.next_step {
            return None;
        }
        let now = Instant::now();
        let seconds_per_step = (now - self.last_beat).as_secs_f64() / self.steps_between_beats as f64;
        // A hundredth of the time, or twice what the last checkpoint took, is kept for ending.
        let is_over = |limit: Duration| now - self.started + (limit / 100).max(2 * self.checkpoint_takes) >= limit;
        let out_of_time = if self.time_limit.is_some_and(is_over) { Stop::TimeLimit as usize } else { 0 };
        let [stop, checkpoint, report, failed, seconds_per_step] = comm.max_of([
            self.signalled.load(Ordering::Relaxed).max(out_of_time) as f64,
            f64::from(now - self.last_checkpoint >= BETWEEN_CHECKPOINTS),
            f64::from(now - self.last_report >= BETWEEN_REPORTS),
            f64::from(writing_has_failed),
            seconds_per_step,
        ]);
        self.steps_between_beats =
            ((SECONDS_BETWEEN_BEATS / seconds_per_step) as u64).clamp(1, 2 * self.steps_between_beats);
        (self.last_beat, self.next_step) = (now, step + self.steps_between_beats);
        if report > 0.0 {
            self.last_report = now;
        }
        Some(Beat {
            stop: [Stop::TimeLimit, Stop::Asked, Stop::Interrupted].into_iter().find(|&why| why as u8 == stop as u8),
            checkpoint_is_due: checkpoint > 0.0,
            report_is_due: report > 0.0,
            writing_has_failed: failed > 0.0,
        })
    }

    pub fn note_checkpoint(&mut self, begun: Instant) {
        (self.last_checkpoint, self.checkpoint_takes) = (Instant::now(), begun.elapsed());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_falls_due_after_fifteen_minutes() {
        let (comm, mut pulse) = (Comm::alone(), Pulse::new(Instant::now(), None));
        let mut is_due_after = |minutes: u64, step| {
            pulse.last_checkpoint = Instant::now() - Duration::from_secs(60 * minutes);
            pulse.beat(&comm, step, false).unwrap().checkpoint_is_due
        };
        assert_eq!([is_due_after(14, 0), is_due_after(15, 100)], [false, true]);
    }
}
