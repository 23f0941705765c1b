//! Which heuristic runs when. All share one budget, a share of the search's work that grows with their success.

use std::time::Instant;

use bilinea_form::Problem;
use bilinea_model::{ColId, Deadline, IdVec, Model, Statistics, VarId};
use fastrand::Rng;

use crate::archive::Archive;
use crate::local::LocalSolver;
use crate::neighbourhood::{Neighbourhood, Rule};
use crate::{Context, Heuristic, Host, cover, diving, grid, local_diving, multistart, pairs, pump, rounding, shifting};

/// The span of the search's work in which a model has proved hard, and the costlier heuristics get their first chances.
const TRIAL: std::ops::Range<u64> = 400_000..4_000_000;

bilinea_model::settings! {
    /// The search for good solutions.
    pub struct HeuristicSettings {
        /// Run primal heuristics.
        enabled: bool = true,
        /// The work of heuristics as a share of the rest. It is higher while they succeed or there is no solution.
        effort: f64 = 0.06; 0.0..,
        /// Tabu search or coordinate descent on a quadratic objective over linear rows.
        quadratic: bool = true,
        /// Round the relaxation's point and optimise it locally.
        rounding: bool = true,
        /// Round one integer after another, solving the relaxation in between.
        diving: bool = true,
        /// Fix one factor of each product, solve the rest, and alternate sides.
        cover: bool = true,
        /// Run the local solver from random points.
        multistart: bool = true,
        /// Alternate between rounding and the nearest point of the relaxation, while there is no solution.
        pump: bool = true,
        /// Move one integer of the incumbent by one, and optimise the continuous variables again.
        shifting: bool = true,
        /// Search the roundings of the relaxation's point.
        rens: bool = true,
        /// Search where the relaxation's point and the incumbent differ.
        rins: bool = true,
        /// Search around the incumbent, by mutation, crossover and connected regions.
        neighbourhoods: bool = true,
        /// Restrict one factor of each product to a grid and search the rest.
        discretisation: bool = false,
        /// Search the vertices of rows that are linear in products whose factors have costs.
        pairs: bool = true,
        /// Let heuristics solve sub-problems by branch-and-cut.
        subproblems: bool = true,
    }
}

/// The heuristics that `settings` ask for and the model has a use for, each with its first claim on the budget.
fn heuristics(model: &Model, problem: &Problem, settings: &HeuristicSettings) -> Vec<(Box<dyn Heuristic>, f64)> {
    let has_integers = model.variables.iter().any(|variable| variable.integer);
    let is_continuous = |x: VarId| !model.variables[x].integer;
    let mut bodies = model.rows.iter().map(|row| &row.body).chain([&model.objective]);
    let has_continuous_product =
        bodies.any(|it| it.products.iter().any(|&((x, y), _)| is_continuous(x) && is_continuous(y)));
    let mut chosen: Vec<(Box<dyn Heuristic>, f64)> = Vec::new();
    let mut add = |is_wanted: bool, heuristic: Box<dyn Heuristic>, claim: f64| {
        chosen.extend((is_wanted && settings.enabled).then_some((heuristic, claim)));
    };
    let discretises = settings.discretisation && settings.subproblems && has_continuous_product;
    if let Some(search) = settings.pairs.then(|| pairs::PairSearch::new(problem)).flatten() {
        let (is_exact, regions) = (search.is_exact(), search.regions());
        add(true, Box::new(search), if is_exact { 6.0 } else { 2.0 });
        add(settings.subproblems && settings.neighbourhoods, Box::new(regions), 6.0);
        if is_exact && !has_integers && !discretises {
            // The others would find the same kind of local optimum, far more slowly.
            return chosen;
        }
    }
    if let Some(search) = settings.quadratic.then(|| crate::QuadraticSearch::new(model)).flatten() {
        add(true, Box::new(search), 2.0);
    }
    add(settings.rounding, Box::<rounding::Rounding>::default(), if has_integers { 0.5 } else { 2.0 });
    add(settings.diving && has_integers, Box::<diving::Diving>::default(), 1.5);
    add(settings.pump && has_integers, Box::<pump::Pump>::default(), 1.0);
    add(
        settings.multistart && has_continuous_product,
        Box::<multistart::Multistart>::default(),
        if has_integers { 0.3 } else { 1.0 },
    );
    add(settings.cover && settings.subproblems && !model.is_linear(), Box::<cover::Cover>::default(), 0.7);
    add(settings.shifting && has_integers, Box::<shifting::Shifting>::default(), 0.5);
    let dives_locally = settings.diving && has_integers && has_continuous_product;
    add(dives_locally, Box::<local_diving::LocalDiving>::default(), 0.6);
    let searches = [
        (settings.rens && has_integers, Rule::Rens, 0.7),
        (settings.rins, Rule::Rins, 1.0),
        (settings.neighbourhoods, Rule::Region, 1.0),
        (settings.neighbourhoods, Rule::Mutation, 0.7),
        (settings.neighbourhoods, Rule::Crossover, 0.5),
    ];
    for (is_wanted, rule, claim) in searches {
        add(is_wanted && settings.subproblems, Box::new(Neighbourhood::new(rule)), claim);
    }
    // It is off unless the user asks for it, and with a small claim its turn would hardly ever come.
    add(discretises, Box::<grid::Discretisation>::default(), 2.0);
    chosen
}

/// When the heuristics are asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// During the root, where a solution helps most.
    Root,
    /// At any other node.
    Node,
}

/// A worker's part in finding a first solution. Until there is one, the first run of a heuristic is not charged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has those runs at the root.
    Alone,
    /// Others wait for its root, so it leaves the costly ones to them.
    Leading,
    /// It has the costly ones at its first nodes.
    Helping,
}

impl Role {
    fn runs_for_free(self, heuristic: &dyn Heuristic, occasion: Occasion) -> bool {
        let is_costly = heuristic.patience() > 0;
        match self {
            Self::Alone => occasion == Occasion::Root,
            Self::Leading => occasion == Occasion::Root && !is_costly,
            Self::Helping => is_costly,
        }
    }
}

struct Account {
    heuristic: Box<dyn Heuristic>,
    claim: f64,
    /// Its work, each part divided by the claim that it had then.
    debt: f64,
    /// Its improvements, fading with each run.
    success: f64,
    /// The work of its last run, if it has had one.
    last_work: Option<u64>,
}

impl Account {
    /// The debt that it is expected to have after its next run. The least goes first, so cheap ones need not wait.
    fn next_debt(&self, terms: usize) -> f64 {
        let guess = self.heuristic.patience() * (1 + terms as u64 / 1000);
        self.debt + self.last_work.unwrap_or(guess) as f64 / self.weight()
    }

    fn weight(&self) -> f64 {
        self.claim * (1.0 + 3.0 * self.success)
    }
}

/// One worker's heuristics.
pub struct Heuristics<'p> {
    model: &'p Model,
    problem: &'p Problem,
    deadline: &'p Deadline,
    effort: f64,
    role: Role,
    terms: usize,
    accounts: Vec<Account>,
    local: Option<LocalSolver>,
    archive: Archive,
    rng: Rng,
    /// The heuristics' work outside the host, and inside it.
    own_work: u64,
    host_work: u64,
    /// The host's other work when the budget was last topped up, and what is left of the budget.
    paid_until: u64,
    budget: f64,
    /// The host's other work when a heuristic last improved the incumbent.
    last_success: u64,
}

impl<'p> Heuristics<'p> {
    /// The heuristics for a presolved model and its product form.
    pub fn new(
        model: &'p Model,
        problem: &'p Problem,
        settings: &HeuristicSettings,
        deadline: &'p Deadline,
        role: Role,
        seed: u64,
    ) -> Self {
        let account = |(heuristic, claim)| Account { heuristic, claim, debt: 0.0, success: 0.0, last_work: None };
        Self {
            model,
            problem,
            deadline,
            effort: settings.effort,
            role,
            accounts: heuristics(model, problem, settings).into_iter().map(account).collect(),
            terms: model.term_count(),
            local: None,
            archive: Archive::default(),
            rng: Rng::with_seed(seed),
            own_work: 0,
            host_work: 0,
            paid_until: 0,
            budget: 0.0,
            last_success: 0,
        }
    }

    /// The work that was spent outside the host.
    pub fn own_work(&self) -> u64 {
        self.own_work
    }

    /// Runs what the budget allows from `point`, the optimum of the host's relaxation. Returns whether anything ran.
    pub fn run(
        &mut self,
        host: &mut dyn Host<'p>,
        point: &IdVec<ColId, f64>,
        occasion: Occasion,
        statistics: &mut Statistics,
    ) -> bool {
        let search_work = host.work() - self.host_work;
        let boost = match host.domain().cutoff().is_finite() {
            false => 10.0,
            true if occasion == Occasion::Root || search_work < 3 * self.last_success => 4.0,
            // Without integers the root has usually found the optimum.
            true if !self.problem.integer.contains(&true) => 0.6,
            true if TRIAL.contains(&search_work) => 3.0,
            true => 1.0,
        };
        self.budget +=
            self.effort * boost * (search_work - std::mem::replace(&mut self.paid_until, search_work)) as f64;
        let may_run = self.budget > 0.0 || occasion == Occasion::Root || host.domain().cutoff().is_infinite();
        let mut order: Vec<usize> = (0..self.accounts.len()).filter(|_| may_run).collect();
        let next_debt = |index: usize| self.accounts[index].next_debt(self.terms);
        order.sort_by(|&a, &b| next_debt(a).total_cmp(&next_debt(b)));
        let mut has_run = false;
        for index in order {
            let account = &self.accounts[index];
            let is_free = account.last_work.is_none()
                && self.role.runs_for_free(&*account.heuristic, occasion)
                && self.lacks_solution(host);
            let is_due = host.work() + self.own_work >= account.heuristic.patience();
            if !(is_due && (is_free || self.budget > 0.0)) || self.deadline.has_passed() {
                continue;
            }
            let per_term = if self.lacks_solution(host) { 100 } else { 25 };
            let allowance = 5_000 + per_term * self.terms as u64 + search_work / 6;
            let Some((work, improvements)) = self.run_one(index, host, point, allowance, statistics) else { continue };
            let account = &mut self.accounts[index];
            account.success = 0.8 * account.success + improvements.min(1) as f64;
            account.debt += work as f64 / account.weight();
            account.last_work = Some(work);
            self.budget -= if is_free { 0.0 } else { work as f64 };
            self.last_success = if improvements > 0 { search_work } else { self.last_success };
            has_run = true;
            if occasion == Occasion::Node {
                break;
            }
        }
        has_run
    }

    fn lacks_solution(&self, host: &mut dyn Host<'p>) -> bool {
        host.domain().cutoff().is_infinite() && host.incumbent().is_none()
    }

    /// Returns its work and its improvements, or `None` if it had nothing to work on.
    fn run_one(
        &mut self,
        index: usize,
        host: &mut dyn Host<'p>,
        point: &IdVec<ColId, f64>,
        allowance: u64,
        statistics: &mut Statistics,
    ) -> Option<(u64, u64)> {
        let mut accounts = std::mem::take(&mut self.accounts);
        let heuristic = &mut accounts[index].heuristic;
        let result =
            self.within(host, point, (heuristic.name(), allowance), statistics, |context| heuristic.run(context));
        self.accounts = accounts;
        result
    }

    /// Runs `task` as a heuristic of this name, whatever the budget says, and undoes what it did to the box.
    pub fn within(
        &mut self,
        host: &mut dyn Host<'p>,
        point: &IdVec<ColId, f64>,
        (name, allowance): (&'static str, u64),
        statistics: &mut Statistics,
        task: impl FnOnce(&mut Context<'_, 'p>) -> bool,
    ) -> Option<(u64, u64)> {
        let (start, mark, before) = (Instant::now(), host.domain().mark(), host.work());
        let mut context = Context {
            host,
            model: self.model,
            problem: self.problem,
            point,
            rng: &mut self.rng,
            own_work: 5 + self.terms as u64 / 200,
            deadline: self.deadline,
            local: &mut self.local,
            archive: &mut self.archive,
            name,
            limit: before + allowance,
            submitted: 0,
            improvements: 0,
        };
        let has_run = task(&mut context);
        let Context { own_work, submitted, improvements, .. } = context;
        host.domain().backtrack(mark);
        has_run.then(|| {
            statistics.of(name).record(start, submitted);
            statistics.of(name).used += improvements;
            self.own_work += own_work;
            self.host_work += host.work() - before;
            (own_work + host.work() - before, improvements)
        })
    }
}
