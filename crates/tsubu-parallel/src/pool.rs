//! Threads that stay alive between the fork-joins of a step.
//!
//! Work is dealt by thread number, never by who comes first, so that a run repeats to the last bit.
#![allow(unsafe_code)]

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use crate::{share, split_at_ends};

/// A waiting thread spins for a few microseconds, then yields its core for a few milliseconds, and then sleeps.
const SPINS: u32 = 200;
const YIELDS: u32 = 8000;
/// A yield that lasts this long has given a whole time slice to another program, as every later one would. A sleeper gets
/// its core back as soon as it is woken, so the thread then does without yielding for so many waits.
const SLOW_YIELD: Duration = Duration::from_millis(1);
const CROWDED_WAITS: u32 = 200;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

struct Shared {
    /// The job and the thread to wake when it is done.
    job: UnsafeCell<Option<(Job<'static>, Thread)>>,
    round: AtomicUsize,
    busy: AtomicUsize,
    panicked: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

// SAFETY: `job` is written only while no worker is busy, and read only by workers that are.
unsafe impl Sync for Shared {}

pub struct Pool {
    shared: Arc<Shared>,
    workers: Vec<JoinHandle<()>>,
    /// Whether a job is running. It also keeps the pool from being `Sync`, so that no job can reach it.
    forked: Cell<bool>,
}

impl Pool {
    pub const MAX_THREADS: usize = 512;

    /// The caller counts as the first thread. There are fewer than asked if the system refuses more.
    pub fn new(threads: usize) -> Self {
        let shared = Arc::new(Shared {
            job: UnsafeCell::new(None),
            round: AtomicUsize::new(0),
            busy: AtomicUsize::new(0),
            panicked: AtomicBool::new(false),
            panic: Mutex::new(None),
        });
        let spawn = |number| {
            let shared = Arc::clone(&shared);
            thread::Builder::new().name(format!("tsubu-{number}")).spawn(move || shared.serve(number)).ok()
        };
        let workers = (1..threads.min(Self::MAX_THREADS)).map_while(spawn).collect();
        Self { shared, workers, forked: Cell::new(false) }
    }

    pub fn threads(&self) -> usize {
        self.workers.len() + 1
    }

    /// Gives item k to thread k. There must be no more items than threads.
    pub fn each<T: Send>(&self, items: impl IntoIterator<Item = T>, job: impl Fn(usize, T) + Sync) {
        self.each_after(|| {}, items, job);
    }

    fn each_after<T: Send>(
        &self,
        errand: impl FnOnce(),
        items: impl IntoIterator<Item = T>,
        job: impl Fn(usize, T) + Sync,
    ) {
        if self.workers.is_empty() {
            errand();
            return items.into_iter().enumerate().for_each(|(number, item)| job(number, item));
        }
        let mut slots = [const { Slot(UnsafeCell::new(MaybeUninit::<T>::uninit())) }; Self::MAX_THREADS];
        let mut count = 0;
        for item in items {
            slots[..self.threads()][count].0.get_mut().write(item);
            count += 1;
        }
        let slots = &slots[..count];
        self.fork_and_join(
            &|number| {
                if let Some(slot) = slots.get(number) {
                    // SAFETY: the slot was written above, and only this thread takes from it, once.
                    job(number, unsafe { (*slot.0.get()).assume_init_read() });
                }
            },
            errand,
        );
    }

    /// A part of `slice` for each thread, with the index at which it starts. Slices of one length are cut alike.
    pub fn shares<'a, T>(&self, slice: &'a mut [T]) -> impl Iterator<Item = (usize, &'a mut [T])> + use<'a, T> {
        let (len, threads) = (slice.len(), self.threads());
        split_at_ends(slice, (0..threads).map(move |thread| share(len, threads, thread).end))
    }

    /// Calls `job` on every element, with its index.
    pub fn for_each<T: Send>(&self, slice: &mut [T], job: impl Fn(usize, &mut T) + Sync) {
        self.each(self.shares(slice), |_, (start, part)| {
            part.iter_mut().enumerate().for_each(|(offset, element)| job(start + offset, element));
        });
    }

    /// As [`Self::each`], and combines the jobs' results in the order of the threads.
    pub fn reduce<T: Send, U: Send>(
        &self,
        items: impl IntoIterator<Item = T>,
        job: impl Fn(usize, T) -> U + Sync,
        combine: impl FnMut(U, U) -> U,
    ) -> Option<U> {
        self.reduce_after(|| {}, items, job, combine)
    }

    /// As [`Self::reduce`], but the caller runs an errand before its own job. The errand must not use this pool.
    pub fn reduce_after<T: Send, U: Send>(
        &self,
        errand: impl FnOnce(),
        items: impl IntoIterator<Item = T>,
        job: impl Fn(usize, T) -> U + Sync,
        combine: impl FnMut(U, U) -> U,
    ) -> Option<U> {
        /// Room for so many threads is cheap to clear on the stack.
        const FEW: usize = 16;
        let (mut few, mut many) = ([const { None }; FEW], Vec::new());
        let results = if self.threads() <= FEW {
            &mut few[..self.threads()]
        } else {
            many.resize_with(self.threads(), || None);
            &mut many[..]
        };
        self.each_after(errand, items.into_iter().zip(&mut *results), |number, (item, result)| {
            *result = Some(job(number, item))
        });
        results.iter_mut().filter_map(Option::take).reduce(combine)
    }

    fn fork_and_join(&self, job: Job<'_>, errand: impl FnOnce()) {
        assert!(!self.forked.replace(true), "an errand has used the pool that it runs beside");
        let shared = &*self.shared;
        // SAFETY: no worker is busy, and this function neither returns nor unwinds before all are done with the job.
        unsafe { *shared.job.get() = Some((std::mem::transmute::<Job<'_>, Job<'static>>(job), thread::current())) };
        shared.busy.store(self.workers.len(), Relaxed);
        self.start_round();
        shared.attempt(|| {
            errand();
            job(0);
        });
        wait_until(|| shared.busy.load(Acquire) == 0);
        self.forked.set(false);
        if shared.panicked.swap(false, Relaxed)
            && let Some(panic) = shared.panic.lock().unwrap_or_else(PoisonError::into_inner).take()
        {
            resume_unwind(panic);
        }
    }

    fn start_round(&self) {
        self.shared.round.fetch_add(1, Release);
        self.workers.iter().for_each(|worker| worker.thread().unpark());
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // SAFETY: no worker is busy.
        unsafe { *self.shared.job.get() = None };
        self.start_round();
        for worker in self.workers.drain(..) {
            // A job's panic has already been passed on.
            let _ = worker.join();
        }
    }
}

impl Shared {
    fn serve(&self, number: usize) {
        for round in 0.. {
            wait_until(|| self.round.load(Acquire) != round);
            // SAFETY: the job was written before the round began, and stays until this thread reports back.
            let Some((job, caller)) = (unsafe { (*self.job.get()).clone() }) else { return };
            self.attempt(|| job(number));
            if self.busy.fetch_sub(1, AcqRel) == 1 {
                caller.unpark();
            }
        }
    }

    fn attempt(&self, work: impl FnOnce()) {
        if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
            *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
            self.panicked.store(true, Relaxed);
        }
    }
}

struct Slot<T>(UnsafeCell<MaybeUninit<T>>);

// SAFETY: each slot is touched by one thread, which moves the item out.
unsafe impl<T: Send> Sync for Slot<T> {}

fn wait_until(ready: impl Fn() -> bool) {
    thread_local!(static CROWDED: Cell<u32> = const { Cell::new(0) });
    CROWDED.set(CROWDED.get().saturating_sub(1));
    let mut tries = 0u32;
    while !ready() {
        match tries {
            ..SPINS => std::hint::spin_loop(),
            SPINS..YIELDS if CROWDED.get() == 0 => {
                let start = Instant::now();
                thread::yield_now();
                if start.elapsed() > SLOW_YIELD {
                    CROWDED.set(CROWDED_WAITS);
                }
            }
            _ => thread::park(),
        }
        tries = tries.saturating_add(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_element_is_visited_once_in_every_round() {
        let pool = Pool::new(3);
        let mut numbers = vec![0; 100];
        for _ in 0..50 {
            pool.for_each(&mut numbers, |index, number| *number += index);
        }
        let sum = pool.reduce(pool.shares(&mut numbers), |_, (_, part)| part.iter().sum::<usize>(), |a, b| a + b);
        assert_eq!(sum, Some(50 * 99 * 100 / 2));
    }

    #[test]
    fn a_workers_panic_reaches_the_caller() {
        let pool = Pool::new(2);
        assert!(catch_unwind(AssertUnwindSafe(|| pool.each(0..2, |thread, _| assert_eq!(thread, 0)))).is_err());
        assert_eq!(pool.reduce(0..2, |thread, _| thread + 1, |a, b| a + b), Some(3));
    }
}
