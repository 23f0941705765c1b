//! A small part of an infeasible model that is infeasible by itself.

mod filter;
mod member;

use std::time::{Duration, Instant};

use bilinea_model::{Deadline, Model};
use bilinea_search::{Control, Settings, Status};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use crate::cli::output::note;
use crate::cli::text::{Align, Table};
use filter::{Filter, Verdict};
use member::{Member, submodel};

/// A solve of a part may take this much work, besides twice that of the whole model.
const LEAST_WORK: u64 = 100_000;
/// The members that stay in doubt get a second solve with this many times the work.
const SECOND_EFFORT: u64 = 10;
const BETWEEN_REPORTS: Duration = Duration::from_secs(2);

pub struct Conflict<'a> {
    model: &'a Model,
    members: Vec<Member>,
    is_minimal: bool,
}

impl<'a> Conflict<'a> {
    /// Shrinks `model`, which took `work` to be proved infeasible, for as long as `control` and `settings` allow.
    pub fn find(model: &'a Model, work: u64, settings: &Settings, control: &Control<'_>, is_quiet: bool) -> Self {
        let work_limit = LEAST_WORK.saturating_add(work.saturating_mul(2));
        let settings = Settings { threads: 1, node_limit: 0, work_limit, ..settings.clone() };
        let mut judge = Judge { model, settings, control, next_report: (!is_quiet).then(Instant::now) };
        let mut filter = Filter::new(Member::all(model));
        // A part that stays undecided is no news to the user.
        let level = log::max_level();
        log::set_max_level(log::LevelFilter::Error);
        shrink(&mut filter, &mut judge);
        log::set_max_level(level);
        let mut members = filter.kept();
        members.sort_unstable();
        Self { model, members, is_minimal: filter.is_minimal() }
    }

    pub fn headline(&self) -> String {
        let quality = if self.is_minimal { "minimal" } else { "not proved minimal" };
        format!("{} member{}, {quality}", self.members.len(), if self.members.len() == 1 { "" } else { "s" })
    }

    /// The first `most` members.
    pub fn table(&self, most: usize) -> Table {
        let mut table = Table::new([("in conflict", Align::Left), ("name", Align::Left), ("requires", Align::Left)]);
        let row = |it: &Member| vec![it.kind().replace('_', " "), it.name(self.model).into(), it.statement(self.model)];
        table.fill(self.members.iter(), row, most, "--json lists all");
        table
    }

    pub fn json(&self) -> Value {
        let members = self.members.iter().map(|it| json!({"kind": it.kind(), "name": it.name(self.model)}));
        json!({"minimal": self.is_minimal, "members": Vec::from_iter(members)})
    }
}

/// Rows go first, while all bounds are there to keep the solves easy. That leaves most variables in no row.
fn shrink(filter: &mut Filter<Member>, judge: &mut Judge<'_>) -> Option<()> {
    filter.pass(|member| member.variable().is_none(), &mut |members| judge.verdict(members))?;
    let linked: FxHashSet<_> = filter.kept().iter().flat_map(|it| it.linked_variables(judge.model)).collect();
    for is_linked in [false, true] {
        let chosen = |member: Member| member.variable().is_some_and(|x| linked.contains(&x) == is_linked);
        filter.pass(chosen, &mut |members| judge.verdict(members))?;
    }
    judge.settings.work_limit = judge.settings.work_limit.saturating_mul(SECOND_EFFORT);
    filter.pass(|_| true, &mut |members| judge.verdict(members))
}

struct Judge<'a> {
    model: &'a Model,
    settings: Settings,
    control: &'a Control<'a>,
    next_report: Option<Instant>,
}

impl Judge<'_> {
    /// `None` after the time limit or an interrupt.
    fn verdict(&mut self, members: &[Member]) -> Option<Verdict> {
        if Deadline::new(self.control.start, self.settings.time_limit, self.control.interrupt.clone()).has_passed() {
            return None;
        }
        if self.next_report.is_some_and(|due| due <= Instant::now()) {
            self.next_report = Some(Instant::now() + BETWEEN_REPORTS);
            note(format_args!("looking for a conflict: trying {} members", members.len()));
        }
        Some(match bilinea_search::solve(&submodel(self.model, members), &self.settings, self.control) {
            Ok(outcome) if outcome.solution.is_some() => Verdict::Feasible,
            Ok(outcome) if outcome.status == Status::Infeasible => Verdict::Infeasible,
            _ => Verdict::Unknown,
        })
    }
}
