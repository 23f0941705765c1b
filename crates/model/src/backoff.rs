//! How often a technique runs, adapted to how often it has paid.

/// Lets a technique run at every chance while it pays, and ever more rarely while it does not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    interval: f32,
    waited: f32,
}

impl Backoff {
    /// Counts one chance and says whether to take it.
    pub fn is_due(&mut self) -> bool {
        self.waited += 1.0;
        self.waited > self.interval
    }

    /// Notes how a run went.
    pub fn record(&mut self, has_paid: bool) {
        self.interval = if has_paid { self.interval * 0.4 } else { (self.interval * 1.35 + 0.3).min(2000.0) };
        self.waited = 0.0;
    }
}
