//! Every rank but the first. Until the leader's root is done it looks for solutions by a solve of its own.
//! Then it runs the ordinary search on the regions that it is given.

use std::time::{Duration, Instant};

use bilinea_model::Model;
use bilinea_model::settings::Setting;
use bilinea_search::{Control, Role, Running, Settings, Snapshot, Status, Supervisor, solve_supervised};

use crate::Link;
use crate::link::{POLL, decode, encode};
use crate::message::{Farewell, Order, Reply, Report, Shared};

const BETWEEN_REPORTS: Duration = Duration::from_millis(50);

/// Serves the leader until it is dismissed.
pub fn follow(link: &mut dyn Link) {
    loop {
        match wait_for_order(link) {
            Order::Solve(model, assignments) => {
                let mut settings = Settings::default();
                for (key, value) in assignments {
                    settings.set(&key, &value).expect("all ranks have to run the same release of bilinea");
                }
                let farewell = serve(link, &model, settings);
                link.send(0, &encode(&Reply::Farewell(Box::new(farewell))));
            }
            Order::Exit => return,
            _ => {}
        }
    }
}

fn wait_for_order(link: &mut dyn Link) -> Order {
    loop {
        match link.receive() {
            Some((_, bytes)) => return decode(&bytes),
            None => std::thread::sleep(POLL),
        }
    }
}

fn serve(link: &mut dyn Link, model: &Model, mut settings: Settings) -> Farewell {
    // The leader watches these for all.
    (settings.time_limit, settings.node_limit, settings.work_limit) = (f64::INFINITY, 0, 0);
    settings.seed = settings.seed.wrapping_add(10_000 * link.rank() as u64);
    let Some(snapshot) = race(link, model, settings.clone()) else { return Farewell::default() };

    let control = Control { resume: Some(snapshot), role: Role::Follower, ..Control::default() };
    let (solution, farewell) = (Shared::default(), Farewell::default());
    let mut follower = Follower { link, solution, batches: 0, last_report: None, stop: None, farewell };
    let result = solve_supervised(model, &settings, &control, Some(&mut follower));
    let farewell = follower.farewell;
    match result {
        Err(why) => Farewell { ending: Some(Err(why.to_string())), ..farewell },
        Ok(outcome) => Farewell {
            curve: outcome.curve,
            variables_to_bound: outcome.variables_to_bound,
            techniques: outcome.statistics.techniques.iter().map(|(&name, &tally)| (name.into(), tally)).collect(),
            counters: outcome.statistics.counters.iter().map(|(&name, &count)| (name.into(), count)).collect(),
            ..farewell
        },
    }
}

/// Returns the tree to join, or `None` if the solve has ended at the root.
fn race(link: &mut dyn Link, model: &Model, mut settings: Settings) -> Option<Snapshot> {
    settings.heuristics.effort *= 4.0;
    settings.milp_solver = bilinea_search::MilpSolver::Tree;
    let mut racer = Racer { link, solution: Shared::default(), last_order: None };
    // The leader meets whatever would make this fail.
    let _ = solve_supervised(model, &settings, &Control::default(), Some(&mut racer));
    loop {
        match racer.last_order.take().unwrap_or_else(|| wait_for_order(racer.link)) {
            Order::Join(snapshot) => return Some(*snapshot),
            Order::Stop { .. } => return None,
            _ => {}
        }
    }
}

fn share_solution(link: &mut dyn Link, shared: &mut Shared, solve: &Running<'_>) {
    if let Some(point) = shared.news(solve) {
        link.send(0, &encode(&Reply::Solution(point)));
    }
}

struct Racer<'a> {
    link: &'a mut dyn Link,
    solution: Shared,
    /// The order that has ended the race. Those after it stay unread.
    last_order: Option<Order>,
}

impl Supervisor for Racer<'_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        while self.last_order.is_none()
            && let Some((_, bytes)) = self.link.receive()
        {
            match decode(&bytes) {
                Order::Solution(point) => self.solution.take(point, solve),
                order => {
                    self.last_order = Some(order);
                    solve.end(Ok(Status::Interrupted));
                }
            }
        }
        share_solution(self.link, &mut self.solution, solve);
        POLL
    }

    fn conclude(&mut self, solve: &Running<'_>) {
        share_solution(self.link, &mut self.solution, solve);
    }
}

struct Follower<'a> {
    link: &'a mut dyn Link,
    solution: Shared,
    batches: u64,
    last_report: Option<(Report, Instant)>,
    /// Whether the leader wants the regions, once it has said to stop.
    stop: Option<bool>,
    farewell: Farewell,
}

impl Follower<'_> {
    fn reply(&mut self, reply: &Reply, solve: &Running<'_>) {
        share_solution(self.link, &mut self.solution, solve);
        self.link.send(0, &encode(reply));
    }

    fn report(&self, solve: &Running<'_>) -> Option<Report> {
        solve.tree().map(|tree| Report { load: tree.load(), batches: self.batches, nodes: solve.nodes() })
    }

    /// Regions and requests come only after the first report, when there is a tree.
    fn obey(&mut self, order: Order, solve: &Running<'_>) {
        match (order, solve.tree()) {
            (Order::Solution(point), _) => self.solution.take(point, solve),
            (Order::Take(batch), Some(tree)) => {
                tree.import(&batch);
                self.batches += 1;
            }
            (Order::Give(count), Some(tree)) => self.reply(&Reply::Gift(tree.export(count)), solve),
            (Order::Copy, Some(tree)) => self.reply(&Reply::Copy(tree.regions()), solve),
            (Order::Stop { wants_regions }, _) => {
                self.stop = Some(wants_regions);
                solve.end(Ok(Status::Interrupted));
            }
            _ => unreachable!("an order came out of turn"),
        }
    }
}

impl Supervisor for Follower<'_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        while self.stop.is_none()
            && let Some((_, bytes)) = self.link.receive()
        {
            self.obey(decode(&bytes), solve);
        }
        share_solution(self.link, &mut self.solution, solve);
        let is_due = |report: &Report| {
            self.last_report.is_none_or(|(last, moment)| {
                let is_urgent = report.load.open == 0 || report.batches != last.batches;
                *report != last && (is_urgent || moment.elapsed() >= BETWEEN_REPORTS)
            })
        };
        if let Some(report) = self.report(solve).filter(is_due) {
            self.last_report = Some((report, Instant::now()));
            self.reply(&Reply::Report(report), solve);
        }
        POLL
    }

    fn conclude(&mut self, solve: &Running<'_>) {
        self.farewell.report = self.report(solve);
        self.farewell.regions = solve.tree().filter(|_| self.stop != Some(false)).map(|tree| tree.regions());
        self.farewell.ending = solve.ending().and_then(Result::ok).filter(|_| self.stop.is_none()).map(Ok);
        share_solution(self.link, &mut self.solution, solve);
    }
}
