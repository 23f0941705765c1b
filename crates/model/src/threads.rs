//! The threads of a solve: sharing one step among them, and knowing how many have nothing to do.

use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::locked;

/// A thread that is kept awake goes to sleep after all if it has had no task for this long.
const LONGEST_STANDBY: Duration = Duration::from_millis(2);

/// The threads that a step may use. They are those of the caller's `rayon` pool.
///
/// A thread that waits for a shared step takes up any task of the pool. So steps are shared only while the pool has no
/// task that lasts, such as a worker of the tree.
#[derive(Clone, Debug)]
pub struct Threads {
    count: usize,
    /// Those without a task. Nested steps can take it below zero.
    free: Option<Arc<AtomicIsize>>,
}

/// Changes the count of free threads until it is dropped.
#[must_use]
pub struct Claim<'a> {
    threads: &'a Threads,
    count: isize,
}

impl Threads {
    /// The calling thread alone.
    pub const ONE: &'static Self = &Self { count: 1, free: None };

    /// The calling thread and `count - 1` free ones.
    pub fn new(count: usize) -> Self {
        Self { count, free: (count > 1).then(|| Arc::new(AtomicIsize::new(count as isize - 1))) }
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// How many have no task at the moment.
    pub fn free(&self) -> usize {
        self.free.as_ref().map_or(0, |free| free.load(Relaxed).max(0) as usize)
    }

    /// These if the step is worth waking them, and otherwise the calling thread alone.
    pub fn only_if(&self, is_worthwhile: bool) -> &Self {
        if is_worthwhile { self } else { Self::ONE }
    }

    /// Counts all as busy.
    pub fn occupy_all(&self) -> Claim<'_> {
        self.claim(self.count as isize - 1)
    }

    /// Runs `task`, whose shared steps are so short and frequent that the other threads should not sleep between them.
    pub fn keeping_awake<T>(&self, task: impl FnOnce() -> T) -> T {
        if self.count == 1 {
            return task();
        }
        let _busy = self.occupy_all();
        let is_done = AtomicBool::new(false);
        rayon::in_place_scope(|scope| {
            (1..self.count).for_each(|_| scope.spawn(|_| stand_by(&is_done)));
            let result = task();
            is_done.store(true, Relaxed);
            result
        })
    }

    /// Counts the calling thread as free.
    pub fn rest(&self) -> Claim<'_> {
        self.claim(-1)
    }

    fn claim(&self, count: isize) -> Claim<'_> {
        self.free.iter().for_each(|free| _ = free.fetch_sub(count, Relaxed));
        Claim { threads: self, count }
    }

    /// The results of `task` for all `items`, in their order. Each thread takes the next item as soon as it can.
    pub fn map<T: Send, R: Send>(&self, items: impl IntoIterator<Item = T>, task: impl Fn(T) -> R + Sync) -> Vec<R> {
        if self.count == 1 {
            return items.into_iter().map(task).collect();
        }
        let items: Vec<T> = items.into_iter().collect();
        let used = self.count.min(items.len());
        let claims = Mutex::new(Vec::from_iter((1..used).map(|_| self.claim(1))));
        let waiting = Mutex::new(items.into_iter().enumerate());
        let take_turns = |_| {
            let turns = std::iter::from_fn(|| locked(&waiting).next());
            let done: Vec<(usize, R)> = turns.map(|(position, item)| (position, task(item))).collect();
            locked(&claims).pop();
            done
        };
        let mut done: Vec<(usize, R)> = (0..used).into_par_iter().with_max_len(1).flat_map_iter(take_turns).collect();
        done.sort_unstable_by_key(|entry| entry.0);
        done.into_iter().map(|entry| entry.1).collect()
    }

    /// Runs both tasks, side by side if there are two threads.
    pub fn join<A: Send, B: Send>(
        &self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.count == 1 {
            return (first(), second());
        }
        let claim = Mutex::new(Some(self.claim(1)));
        let release = || drop(locked(&claim).take());
        rayon::join(|| (first(), release()).0, || (second(), release()).0)
    }
}

fn stand_by(is_done: &AtomicBool) {
    let mut last_task = Instant::now();
    while !is_done.load(Relaxed) && last_task.elapsed() < LONGEST_STANDBY {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => last_task = Instant::now(),
            _ => std::thread::yield_now(),
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.threads.free.iter().for_each(|free| _ = free.fetch_add(self.count, Relaxed));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn items_run_side_by_side_and_come_back_in_order() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let (threads, all_three) = (Threads::new(3), Barrier::new(3));
        let task = |item: usize| {
            let free = threads.free();
            all_three.wait();
            (item, free)
        };
        assert_eq!(pool.install(|| threads.map(0..9, task)), Vec::from_iter((0..9).map(|item| (item, 0))));
        assert_eq!(threads.free(), 2);
    }

    #[test]
    fn claims_end_when_they_are_dropped() {
        let threads = Threads::new(4);
        let all = threads.occupy_all();
        let resting = threads.rest();
        assert_eq!(threads.free(), 1);
        drop((all, resting));
        assert_eq!(threads.join(|| 1, || 2), (1, 2));
        assert_eq!(threads.free(), 3);
    }
}
