//! The protocol between ranks, on threads whose messages take a random time.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use bilinea_cluster::{Leader, Link, Saver, dismiss, follow};
use bilinea_model::{Id, Interval, Model, Quadratic, Row, VarId, Variable};
use bilinea_search::{Control, Outcome, Settings, Snapshot, Status, solve, solve_supervised};

const RANKS: usize = 4;

/// By receiver and sender, the messages with the moments at which they arrive.
type Wires = Mutex<[[VecDeque<(Instant, Vec<u8>)>; RANKS]; RANKS]>;

struct SlowLink<'a>(usize, &'a Wires, fastrand::Rng);

impl Link for SlowLink<'_> {
    fn size(&self) -> usize {
        RANKS
    }

    fn rank(&self) -> usize {
        self.0
    }

    fn send(&mut self, to: usize, bytes: &[u8]) {
        let arrival = Instant::now() + Duration::from_millis(self.2.u64(..20));
        self.1.lock().unwrap()[to][self.0].push_back((arrival, bytes.to_vec()));
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        let wires = &mut self.1.lock().unwrap()[self.0];
        let from = wires.iter().position(|wire| wire.front().is_some_and(|message| message.0 <= Instant::now()))?;
        wires[from].pop_front().map(|message| (from, message.1))
    }
}

/// Equations over binaries that one planted point meets. Whoever loses its region calls the model infeasible.
fn needle(seed: u64) -> Model {
    let (mut model, mut rng) = (Model::default(), fastrand::Rng::with_seed(seed));
    let planted: Vec<f64> = (0..24).map(|_| f64::from(rng.bool())).collect();
    model.variables = planted.iter().map(|_| Variable::integer("", Interval::UNIT)).collect();
    for _ in 0..3 {
        let body = Quadratic::from_linear((0..24).map(|at| (VarId::new(at), rng.u16(1..2000).into())).collect());
        model.rows.push(Row::new("", body.clone(), Interval::point(body.value(&planted))));
    }
    model
}

fn settings() -> Settings {
    let mut settings = Settings { threads: 1, ..Settings::default() };
    (settings.heuristics.enabled, settings.cuts.enabled) = (false, false);
    settings
}

fn solve_on_ranks(model: &Model, settings: &Settings) -> (Outcome, Vec<Snapshot>) {
    let (wires, mut snapshots) = (Wires::default(), Vec::new());
    let link = |rank: usize| SlowLink(rank, &wires, fastrand::Rng::with_seed(rank as u64));
    let outcome = std::thread::scope(|scope| {
        (1..RANKS).map(link).for_each(|mut link| drop(scope.spawn(move || follow(&mut link))));
        let (mut link, mut store) = (link(0), |snapshot: &Snapshot| snapshots.push(snapshot.clone()));
        let mut leader = Leader::new(&mut link, Some(Saver::new(0.0, &mut store)), model, settings);
        let outcome = solve_supervised(model, settings, &Control::default(), Some(&mut leader));
        drop(leader);
        dismiss(&mut link);
        outcome.unwrap()
    });
    (outcome, snapshots)
}

#[test]
fn no_region_is_lost_on_the_way_or_missing_from_a_checkpoint() {
    let (mut moved, mut resumed) = (0, 0);
    for model in (0..3).map(needle) {
        let (outcome, snapshots) = solve_on_ranks(&model, &settings());
        assert_eq!(outcome.status, Status::Optimal);
        moved += outcome.statistics.counters.get("cluster.regions_moved").unwrap_or(&0);
        for snapshot in snapshots.iter().step_by(1 + snapshots.len() / 5).filter(|snapshot| snapshot.tree.is_some()) {
            let control = Control { resume: Some(snapshot.clone()), ..Control::default() };
            let outcome = solve(&model, &settings(), &control).unwrap();
            // The second look at an infeasible model must not be what has found the point.
            assert!(outcome.status == Status::Optimal && !outcome.statistics.techniques.contains_key("loosened_rows"));
            resumed += 1;
        }
    }
    assert!(moved > 0 && resumed > 0, "{moved} regions moved, {resumed} checkpoints resumed");
}

#[test]
fn a_limit_gathers_the_regions_of_all_ranks() {
    for model in (3..6).map(needle) {
        let (_, mut snapshots) = solve_on_ranks(&model, &Settings { node_limit: 4000, ..settings() });
        let outcome = solve(&model, &settings(), &Control { resume: snapshots.pop(), ..Control::default() }).unwrap();
        assert!(outcome.status == Status::Optimal && !outcome.statistics.techniques.contains_key("loosened_rows"));
    }
}
