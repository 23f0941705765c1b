//! One solve on four ranks, of which one may meet trouble.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bilinea_cluster::{LONGEST_PART, Leader, Link, Saver, Storage, dismiss, follow, shake_hands};
use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};
use bilinea_search::{Control, Outcome, Role, Settings, Snapshot, SolveError, Status, solve, solve_supervised};

pub const RANKS: usize = 4;
pub const TROUBLED_RANK: usize = 2;

/// By receiver and sender, the messages with the moments at which they arrive.
pub type Wires = Mutex<[[VecDeque<(Instant, Vec<u8>)>; RANKS]; RANKS]>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    Panic,
    /// Nothing that it sends arrives any more.
    Silence,
    Signal,
}

pub struct SlowLink<'a> {
    rank: usize,
    wires: &'a Wires,
    rng: fastrand::Rng,
    /// What happens, and before which message that it sends. The first is its greeting.
    trouble: Option<(Trouble, usize)>,
    sent: usize,
    interrupt: Arc<AtomicBool>,
    pub given_up: Option<String>,
}

impl<'a> SlowLink<'a> {
    pub fn new(rank: usize, wires: &'a Wires, trouble: Option<(Trouble, usize)>) -> Self {
        let rng = fastrand::Rng::with_seed(rank as u64);
        Self { rank, wires, rng, trouble, sent: 0, interrupt: Arc::default(), given_up: None }
    }
}

impl Link for SlowLink<'_> {
    fn size(&self) -> usize {
        RANKS
    }

    fn rank(&self) -> usize {
        self.rank
    }

    fn send(&mut self, to: usize, bytes: &[u8]) {
        assert!(bytes.len() <= LONGEST_PART);
        self.sent += 1;
        match self.trouble.filter(|_| self.rank == TROUBLED_RANK) {
            Some((Trouble::Panic, at)) if self.sent == at => panic!("an injected fault"),
            Some((Trouble::Silence, at)) if self.sent >= at => return,
            Some((Trouble::Signal, at)) if self.sent == at => self.interrupt.store(true, Relaxed),
            _ => {}
        }
        let arrival = Instant::now() + Duration::from_millis(self.rng.u64(..20));
        self.wires.lock().unwrap()[to][self.rank].push_back((arrival, bytes.to_vec()));
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let wires = &mut self.wires.lock().unwrap()[self.rank];
        let from = wires.iter().position(|wire| wire.front().is_some_and(|message| message.0 <= Instant::now()))?;
        wires[from].pop_front().map(|message| (from, message.1))
    }

    fn give_up(&mut self, why: &str) {
        self.given_up.get_or_insert(why.into());
    }

    fn patience(&self) -> Duration {
        Duration::from_secs(if matches!(self.trouble, Some((Trouble::Silence, _))) { 3 } else { 300 })
    }
}

/// Every checkpoint that has been saved.
#[derive(Default)]
pub struct Files(pub Vec<Vec<u8>>);

impl Files {
    pub fn snapshots(&self) -> impl DoubleEndedIterator<Item = Snapshot> {
        self.0.iter().map(|file| bilinea_checkpoint::read(file).unwrap())
    }

    pub fn last(&self) -> Snapshot {
        self.snapshots().next_back().unwrap()
    }
}

impl Storage for Files {
    fn replace(&mut self, contents: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>) {
        let mut file = Vec::new();
        self.0.extend(contents(&mut file).is_ok().then_some(file));
    }

    fn is_filled(&self) -> bool {
        !self.0.is_empty()
    }

    fn amend(&mut self, change: &mut dyn FnMut(&mut Snapshot) -> bool) {
        let mut last = self.last();
        if change(&mut last) {
            self.replace(&mut |out| bilinea_checkpoint::write(&last, out));
        }
    }
}

pub struct Job {
    pub settings: Settings,
    pub control: Control<'static>,
    pub trouble: Option<(Trouble, usize)>,
    pub files: Files,
}

pub struct Finished {
    pub result: Result<Outcome, SolveError>,
    pub files: Files,
    /// The incumbents that were given out when the solve stopped.
    pub last_solutions: Vec<Vec<f64>>,
    pub failure: Option<String>,
    pub given_up: Option<String>,
}

impl Job {
    /// It saves as often as it may.
    pub fn new() -> Self {
        let control = Control { role: Role::Leader, ..Control::default() };
        let settings = Settings { checkpoint_seconds: 0.0, ..settings() };
        Self { settings, control, trouble: None, files: Files::default() }
    }

    pub fn run(self, model: &Model) -> Finished {
        let Self { settings, control, trouble, mut files } = self;
        let (wires, mut last_solutions) = (Wires::default(), Vec::new());
        std::thread::scope(|scope| {
            for mut link in (1..RANKS).map(|rank| SlowLink::new(rank, &wires, trouble)) {
                let interrupt = link.interrupt.clone();
                scope.spawn(move || follow(&mut link, &interrupt));
            }
            let mut link = SlowLink::new(0, &wires, trouble);
            let (result, failure) = match shake_hands(&mut link) {
                Err(why) => (Err(SolveError::Internal(why)), None),
                Ok(()) => {
                    let saver = Saver::new(settings.checkpoint_seconds, &mut files);
                    let mut on_stop = |point: &[f64]| last_solutions.push(point.to_vec());
                    let mut leader = Leader::new(&mut link, Some(saver), &mut on_stop, model, &settings);
                    (solve_supervised(model, &settings, control, Some(&mut leader)), leader.finish().err())
                }
            };
            dismiss(&mut link);
            Finished { result, files, last_solutions, failure, given_up: link.given_up }
        })
    }
}

/// Equations over binaries that one planted point meets. Whoever loses its region calls the model infeasible.
pub fn needle(seed: u64) -> Model {
    let (mut model, mut rng) = (Model::default(), fastrand::Rng::with_seed(seed));
    let planted: Vec<f64> = (0..24).map(|_| f64::from(rng.bool())).collect();
    model.variables = planted.iter().map(|_| Variable::integer("", Interval::UNIT)).collect();
    for _ in 0..3 {
        let body = Quadratic::from_linear((0..24).map(|at| (VarId::new(at), rng.u16(1..2000).into())).collect());
        model.rows.push(Row::new("", body.clone(), Interval::point(body.value(&planted))));
    }
    model
}

pub fn settings() -> Settings {
    let mut settings = Settings { threads: 1, ..Settings::default() };
    (settings.heuristics.enabled, settings.cuts.enabled) = (false, false);
    settings
}

/// The second look at an infeasible model must not be what has found the point.
pub fn assert_found(outcome: &Outcome) {
    assert!(outcome.status == Status::Optimal && !outcome.statistics.techniques.contains_key("loosened_rows"));
}

pub fn assert_leads_to_needle(model: &Model, snapshot: Snapshot) {
    assert_found(&solve(model, &settings(), &Control { resume: Some(snapshot), ..Control::default() }).unwrap());
}
