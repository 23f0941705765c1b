//! How long the root may go on. Its steps have to gain more the more they cost, and the tree needs some of the time.

use crate::limits::Limits;
use crate::settings::{Settings, WORK_PER_SECOND};

/// A round has stalled if it closes less than this share of the gap, however cheap it was.
const LEAST_GAIN: f64 = 0.004;
/// It has also stalled unless a whole solve of such rounds would close this share.
const LEAST_PACE: f64 = 0.5;
/// Without a shorter time limit, a solve is expected to take this work, and this multiple of what it has taken.
const EXPECTED_WORK: f64 = 1e7;
const EXPECTED_MULTIPLE: f64 = 4.0;
/// One pass of OBBT may take this share of the time limit.
const STEP_SHARE: f64 = 0.2;
/// The root begins no step once it has taken this share of the time limit.
const ROOT_SHARE: f64 = 0.55;

#[derive(Clone, Copy)]
pub(super) struct Pace<'a> {
    limits: &'a Limits,
    time_limit: f64,
    may_read_clock: bool,
}

impl<'a> Pace<'a> {
    pub fn new(settings: &Settings, limits: &'a Limits) -> Self {
        // With a limit of one node the root is all that is wanted.
        let time_limit = if settings.node_limit == 1 { f64::INFINITY } else { settings.time_limit };
        Self { limits, time_limit, may_read_clock: !settings.deterministic }
    }

    /// The share of the gap that a step of this `work` has to close, after `all_work`.
    pub fn least_gain(&self, work: u64, all_work: u64) -> f64 {
        let expected = (EXPECTED_WORK + EXPECTED_MULTIPLE * all_work as f64).min(WORK_PER_SECOND * self.time_limit);
        LEAST_GAIN.max(LEAST_PACE * work as f64 / expected)
    }

    pub fn most_for_one_step(&self) -> u64 {
        (STEP_SHARE * WORK_PER_SECOND * self.time_limit) as u64
    }

    /// This alone reads the clock, so a run repeats exactly unless its root takes half of the time limit.
    pub fn is_overdue(&self) -> bool {
        let has_limit = self.may_read_clock && self.time_limit.is_finite();
        has_limit && self.limits.deadline.seconds_left() < (1.0 - ROOT_SHARE) * self.time_limit
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use bilinea_model::Deadline;

    use super::*;

    #[test]
    fn costly_steps_have_to_gain_more_and_the_root_leaves_time_to_the_tree() {
        let settings = |time_limit| Settings { time_limit, ..Settings::default() };
        let after_a_second = |limit| Deadline::new(Instant::now() - Duration::from_secs(1), limit, Default::default());
        let [short, long] = [1.5, 1e5].map(|limit| Limits::new(&settings(limit), &after_a_second(limit), u64::MAX));
        let (hurried, relaxed) = (Pace::new(&settings(1.5), &short), Pace::new(&settings(1e5), &long));
        assert!(hurried.is_overdue() && !relaxed.is_overdue());
        assert_eq!(relaxed.least_gain(1_000, 100_000), LEAST_GAIN);
        assert!(relaxed.least_gain(500_000, 500_000) > LEAST_GAIN);
        assert!(hurried.least_gain(500_000, 500_000) > 5.0 * relaxed.least_gain(500_000, 500_000));
        assert!(!Pace::new(&Settings { deterministic: true, ..settings(1.5) }, &short).is_overdue());
    }
}
