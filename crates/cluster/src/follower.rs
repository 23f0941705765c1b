//! Every rank but the first. Until the leader's root is done it looks for solutions by a solve of its own.
//! Then it runs the ordinary search on the regions that it is given.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use bilinea_model::Model;
use bilinea_model::settings::Setting;
use bilinea_search::{Control, Role, Running, Settings, SharedTree, SolveError, Status, Supervisor, solve_supervised};

use crate::channel::{Channel, decode, encode};
use crate::link::POLL;
use crate::message::{Farewell, Order, Reply, Report, Shared};
use crate::{Link, handshake};

const BETWEEN_REPORTS: Duration = Duration::from_millis(50);

/// Serves the leader until it is dismissed. Raising `interrupt` ends the solve of all ranks as interrupted.
pub fn follow(link: &mut dyn Link, interrupt: &Arc<AtomicBool>) {
    let mut channel = Channel::new(link);
    let mut is_same_release = false;
    loop {
        let Some((_, message)) = channel.receive() else {
            std::thread::sleep(POLL);
            continue;
        };
        if let Some(is_same) = handshake::answer(channel.link, &message) {
            is_same_release = is_same;
            continue;
        }
        let order = decode(&message);
        drop(message);
        let served = match order {
            Ok(Order::Exit) => return,
            _ if !is_same_release => return handshake::refuse_leader(channel.link),
            Ok(Order::Solve(model, settings)) => unless_panicking(|| serve(&mut channel, &model, &settings, interrupt)),
            // The others were meant for a solve that is over here.
            order => order.map(drop),
        };
        served.unwrap_or_else(|why| send(&mut channel, &Reply::Failure(why)));
    }
}

fn unless_panicking(task: impl FnOnce() -> Result<(), String>) -> Result<(), String> {
    catch_unwind(AssertUnwindSafe(task)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(text.unwrap_or("it has panicked").into())
    })
}

fn send(channel: &mut Channel<'_>, reply: &Reply) {
    channel.send(0, &encode(reply));
}

/// A malformed order is a fault, which ends this rank's part like any other panic.
fn next_order(channel: &mut Channel<'_>) -> Option<Order> {
    channel.receive().map(|(_, bytes)| decode(&bytes).unwrap_or_else(|why| panic!("{why}")))
}

fn await_order(channel: &mut Channel<'_>) -> Order {
    loop {
        match next_order(channel) {
            Some(order) => return order,
            None => std::thread::sleep(POLL),
        }
    }
}

/// Unless this fails, it has said farewell.
fn serve(
    channel: &mut Channel<'_>,
    model: &Model,
    assignments: &[(String, String)],
    interrupt: &Arc<AtomicBool>,
) -> Result<(), String> {
    let mut settings = Settings::default();
    for (key, value) in assignments {
        settings.set(key, value).map_err(|why| format!("it cannot take the setting {key}: {why}"))?;
    }
    // The leader watches these for all.
    (settings.time_limit, settings.node_limit, settings.work_limit) = (f64::INFINITY, 0, 0);
    settings.seed = settings.seed.wrapping_add(10_000 * channel.link.rank() as u64);
    let control = Control { interrupt: interrupt.clone(), ..Control::default() };
    let Some(Order::Join(snapshot)) = race(channel, model, settings.clone(), &control)? else {
        let ending = interrupt.load(Relaxed).then_some(Status::Interrupted);
        send(channel, &Reply::Farewell(Box::new(Farewell { ending, ..Farewell::default() })));
        return Ok(());
    };

    let control = Control { resume: Some(*snapshot), role: Role::Follower, ..control };
    let solution = Shared::default();
    let mut follower = Follower { channel, solution, batches: 0, last_report: None, is_stopped: false, is_done: false };
    let result = solve_supervised(model, &settings, control, Some(&mut follower));
    match result {
        _ if follower.is_done => Ok(()),
        Err(SolveError::Internal(why)) => Err(why),
        Err(why) => Err(why.to_string()),
        // Only the first reason for the end of a solve is kept.
        Ok(_) => Err("it has panicked after its search".into()),
    }
}

/// Returns the order that has ended the race, or `None` if an interrupt has.
fn race(
    channel: &mut Channel<'_>,
    model: &Model,
    mut settings: Settings,
    control: &Control<'_>,
) -> Result<Option<Order>, String> {
    settings.heuristics.effort *= 4.0;
    settings.milp_solver = bilinea_search::MilpSolver::Tree;
    let mut racer = Racer { channel, solution: Shared::default(), last_order: None };
    // The leader meets whatever would make this fail.
    let _ = solve_supervised(model, &settings, control.clone(), Some(&mut racer));
    while !control.interrupt.load(Relaxed) {
        match racer.last_order.take().transpose()?.or_else(|| next_order(racer.channel)) {
            Some(Order::Solution(_)) => {}
            Some(order) => return Ok(Some(order)),
            None => std::thread::sleep(POLL),
        }
    }
    Ok(None)
}

fn share_solution(channel: &mut Channel<'_>, shared: &mut Shared, solve: &Running<'_>) {
    if let Some(point) = shared.news(solve) {
        send(channel, &Reply::Solution(point));
    }
}

struct Racer<'a, 'l> {
    channel: &'a mut Channel<'l>,
    solution: Shared,
    /// The order that has ended the race. Those after it stay unread.
    last_order: Option<Result<Order, String>>,
}

impl Racer<'_, '_> {
    fn listen(&mut self, solve: &Running<'_>) {
        while self.last_order.is_none()
            && let Some(order) = next_order(self.channel)
        {
            match order {
                Order::Solution(point) => self.solution.take(point, solve),
                order => self.last_order = Some(Ok(order)),
            }
        }
        share_solution(self.channel, &mut self.solution, solve);
    }
}

impl Supervisor for Racer<'_, '_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        // A failure of the race's own search does not matter, but one here may have lost an order.
        let listen = || {
            self.listen(solve);
            Ok(())
        };
        if let Err(why) = unless_panicking(listen) {
            self.last_order = Some(Err(why));
        }
        if self.last_order.is_some() {
            solve.end(Ok(Status::Interrupted));
        }
        POLL
    }

    fn conclude(&mut self, solve: &Running<'_>) {
        self.attend(solve);
    }
}

struct Follower<'a, 'l> {
    channel: &'a mut Channel<'l>,
    solution: Shared,
    batches: u64,
    last_report: Option<(Report, Instant)>,
    /// Whether the leader has said to stop.
    is_stopped: bool,
    /// Whether it has said farewell, and has been released.
    is_done: bool,
}

impl Follower<'_, '_> {
    fn reply(&mut self, reply: &Reply, solve: &Running<'_>) {
        share_solution(self.channel, &mut self.solution, solve);
        send(self.channel, reply);
    }

    fn report(&self, solve: &Running<'_>) -> Option<Report> {
        solve.tree().map(|tree| Report { load: tree.load(), batches: self.batches, nodes: solve.nodes() })
    }

    /// Regions and requests come only after the first report, when there is a tree.
    fn obey(&mut self, order: Order, solve: &Running<'_>) {
        match (order, solve.tree()) {
            (Order::Solution(point), _) => self.solution.take(point, solve),
            (Order::Take { batch, has_sequel }, Some(tree)) => {
                solve.expect_regions(has_sequel);
                tree.import(&batch);
                self.batches += 1;
            }
            (Order::Give(count), Some(tree)) => self.reply(&Reply::Gift(tree.export(count)), solve),
            (Order::Copy, Some(tree)) => self.send_copy(&*tree, solve),
            (Order::Stop, _) => {
                self.is_stopped = true;
                solve.end(Ok(Status::Interrupted));
            }
            _ => unreachable!("an order came out of turn"),
        }
    }

    /// The next piece is made while the leader writes the last.
    fn send_copy(&mut self, tree: &dyn SharedTree, solve: &Running<'_>) {
        let (channel, mut is_first) = (&mut *self.channel, true);
        let mut await_turn = |channel: &mut Channel<'_>| {
            let is_asked = std::mem::take(&mut is_first) || matches!(await_order(channel), Order::NextPiece);
            assert!(is_asked, "the leader has broken off a copy");
        };
        tree.copy(&mut |regions| {
            await_turn(channel);
            send(channel, &Reply::Piece(regions));
        });
        await_turn(channel);
        self.reply(&Reply::EndOfCopy, solve);
    }
}

impl Supervisor for Follower<'_, '_> {
    fn attend(&mut self, solve: &Running<'_>) -> Duration {
        while !self.is_stopped
            && let Some(order) = next_order(self.channel)
        {
            self.obey(order, solve);
            solve.watch_memory();
        }
        share_solution(self.channel, &mut self.solution, solve);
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

    /// The regions stay here until the leader has no more use for them.
    fn conclude(&mut self, solve: &Running<'_>) {
        let report = self.report(solve);
        let Some(outcome) = solve.outcome().ok().filter(|_| solve.is_sound()) else {
            return share_solution(self.channel, &mut self.solution, solve);
        };
        let ending = solve.ending().and_then(Result::ok).filter(|_| !self.is_stopped);
        self.reply(&Reply::Farewell(Box::new(Farewell::new(report, ending, outcome))), solve);
        loop {
            match (await_order(self.channel), solve.tree()) {
                (Order::Copy, Some(tree)) => self.send_copy(&*tree, solve),
                (Order::Release, _) => break,
                // The leader takes back the batches that the farewell has not confirmed.
                _ => {}
            }
        }
        self.is_done = true;
    }
}
