//! One thread's search with LPs: each node is closed with a proof or split.

mod candidates;
mod conflicts;
mod host;
mod leaf;
mod node;
mod pairs;
mod root;
mod strong;
mod unbounded;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bilinea_domain::{Domain, Implications, Infeasible, Reason};
use bilinea_heuristics::{Heuristics, Role};
use bilinea_model::{Backoff, ColId, IdVec, Side, Statistics};
use bilinea_nodes::{BoundChange, Choice, Kind, Path};
use bilinea_relaxation::{Cut, Relaxation, Separators, WarmStart};

use crate::SolveError;
use crate::snapshot::{Knowledge, Relaxations};
use crate::stage::Stage;
use crate::tree::{Fork, Node, Searcher, Tree};
pub(crate) use conflicts::ConflictSettings;
use host::Bounding;
pub(crate) use root::RootEnd;

/// Why the work on a node ends without branching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The named step has shown that it holds nothing of interest.
    Closed(&'static str),
    /// It can neither be closed nor split.
    Undecided,
    /// The solve has ended, so it stays open.
    Stopped,
}

pub(crate) struct Worker<'p> {
    stage: &'p Stage<'p>,
    tree: &'p Tree<'p>,
    implications: &'p Implications,
    node: Bounding<'p>,
    separators: Separators<'p>,
    heuristics: Heuristics<'p>,
    conflicts: conflicts::Conflicts,
    /// The paths whose propagated boxes lie on the trail, outermost first, with their marks.
    anchors: Vec<(Arc<Path>, usize)>,
    /// The cutoff that the global box was propagated with.
    committed_cutoff: f64,
    /// The warm start that the relaxation is in, as long as nothing has disturbed it.
    basis: Option<Arc<WarmStart>>,
    /// The optimum of the current node's relaxation, which stays while heuristics and strong branching use the LP.
    point: IdVec<ColId, f64>,
    /// The safe bound of that solve, which can be lower than the node's.
    value: f64,

    /// Whether the debug solution lies in the current node.
    holds_witness: bool,
    strong: strong::StrongBranching,
    obbt_work: u64,
    /// The moving mean of the nodes' depths.
    usual_depth: f64,
    obbt_backoff: Backoff,
    repair_backoff: Backoff,
    ray_backoff: Backoff,
    curves: unbounded::CurveSearch,
    statistics: Statistics,
}

impl<'p> Worker<'p> {
    /// A worker whose global box is that of `domain`. Without a `relaxation` it builds its own.
    pub fn new(
        stage: &'p Stage<'p>,
        tree: &'p Tree<'p>,
        implications: &'p Implications,
        domain: Domain<'p>,
        relaxation: Option<Relaxation<'p>>,
        index: usize,
    ) -> Self {
        let (settings, deadline) = (stage.session.settings, &stage.session.deadline);
        let seed = settings.seed.wrapping_add(index as u64);
        let role = match index > 0 || stage.session.control.follows {
            true => Role::Helping,
            false if stage.session.control.leads || (tree.has_helpers() && settings.sends_scouts()) => Role::Leading,
            false => Role::Alone,
        };
        let relaxation = relaxation.unwrap_or_else(|| Relaxation::new(&domain, deadline, seed));
        Self {
            stage,
            tree,
            implications,
            separators: Separators::new(&domain, implications, &settings.cuts, deadline),
            heuristics: Heuristics::new(
                &stage.reduction.model,
                stage.problem,
                &settings.heuristics,
                deadline,
                role,
                seed,
            ),
            conflicts: conflicts::Conflicts::default(),
            anchors: Vec::new(),
            committed_cutoff: f64::INFINITY,
            basis: None,
            point: relaxation.point().clone(),
            value: f64::NEG_INFINITY,

            holds_witness: stage.witness.is_some(),
            strong: strong::StrongBranching::default(),
            obbt_work: 0,
            usual_depth: 0.0,
            obbt_backoff: Backoff::default(),
            repair_backoff: Backoff::default(),
            ray_backoff: Backoff::default(),
            curves: unbounded::CurveSearch::default(),
            statistics: Statistics::default(),
            node: Bounding { stage, domain, relaxation, other_work: 0 },
        }
    }

    fn has_ended(&self) -> bool {
        self.stage.session.has_ended_after(self.work())
    }

    /// Books a node that does not branch, and returns it if it stays open.
    fn settle(&mut self, node: Node, halt: Halt) -> Option<Node> {
        self.separators.end_node(self.stage.cutoff());
        self.basis = None;
        match halt {
            Halt::Closed(step) if self.witness().is_some() => self.lose_witness(step),
            Halt::Closed(_) => return None,
            Halt::Undecided => {
                self.try_last_means(node.bound);
                if !self.has_ended() {
                    self.statistics.count("nodes.undecided", 1);
                    self.tree.leave_undecided(node.bound);
                    return None;
                }
            }
            Halt::Stopped => {}
        }
        Some(node)
    }

    /// Moves the box and the relaxation to `node`. Returns the mark from which on the trail has the node's own changes.
    fn enter(&mut self, node: &Node) -> Result<usize, Halt> {
        let own_changes = || node.branch.iter().flat_map(|branch| branch.changes());
        let steps = || node.path.ancestry().flat_map(|path| path.changes()).copied().chain(own_changes());
        self.holds_witness = self.stage.witness.as_ref().is_some_and(|witness| {
            steps().all(|change| (change.value - witness[change.col]) * change.side.sign() >= -1e-9)
        });
        let closed = |Infeasible| Halt::Closed("propagation");
        self.return_to(&node.path).map_err(closed)?;
        let domain = &mut self.node.domain;
        let mark = domain.mark();
        own_changes().try_for_each(|it| domain.tighten(it.col, it.side, it.value)).map_err(closed)?;
        self.propagate("propagation")?;
        let is_in_place = self.basis.take().zip(node.start.as_ref()).is_some_and(|(basis, it)| Arc::ptr_eq(&basis, it));
        if !is_in_place {
            self.node.relaxation.drop_local_cuts(node.start.as_deref());
            node.start.iter().for_each(|start| self.node.relaxation.restore(start, self.node.domain.bounds()));
        }
        Ok(mark)
    }

    /// Makes the box that of `path`, keeping what the trail shares with it.
    fn return_to(&mut self, path: &Arc<Path>) -> Result<(), Infeasible> {
        let (domain, cutoff) = (&mut self.node.domain, self.stage.cutoff());
        if cutoff < self.committed_cutoff {
            self.anchors.clear();
            domain.backtrack(0);
            domain.set_cutoff(cutoff);
            domain.propagate()?;
            domain.commit();
            self.committed_cutoff = cutoff;
        }
        follow_path(domain, &mut self.anchors, path)
    }

    fn split(&mut self, node: &Node, mark: usize, choice: &Choice, start: Arc<WarmStart>) -> [Node; 2] {
        let domain = &self.node.domain;
        let path = path_to_children(node, domain, mark, self.tree.is_crowded());
        self.anchors.push((path.clone(), domain.mark()));
        let Choice { candidate, gains, bounds } = *choice;
        let goes_up_first = match candidate.kind {
            Kind::Integer if self.stage.cutoff().is_infinite() => candidate.distances[Side::Lower as usize] < 0.7,
            _ => gains[Side::Lower as usize] <= gains[Side::Upper as usize],
        };
        let first = if goes_up_first { Side::Lower } else { Side::Upper };
        [first.opposite(), first].map(|side| Node {
            path: path.clone(),
            branch: Some(candidate.branch(side, self.value)),
            bound: node.bound.max(bounds[side as usize]),
            depth: node.depth + 1,
            start: Some(start.clone()),
        })
    }

    fn propagate(&mut self, after: &'static str) -> Result<(), Halt> {
        self.propagate_and_learn().map_err(|Infeasible| Halt::Closed(after))?;
        let is_outside = |(range, &value): (&bilinea_model::Interval, &f64)| range.relative_excess(value) > 1e-5;
        if self.witness().is_some_and(|witness| self.node.domain.bounds().iter().zip(witness.iter()).any(is_outside)) {
            return Err(Halt::Closed(after));
        }
        Ok(())
    }

    /// The debug solution, if the current node has to keep it.
    fn witness(&self) -> Option<&'p IdVec<ColId, f64>> {
        self.holds_witness.then(|| self.stage.witness_to_keep())?
    }

    fn lose_witness(&self, step: &str) {
        self.stage.session.end(Err(SolveError::LostDebugSolution(step.into())));
    }
}

impl Searcher<WarmStart> for Worker<'_> {
    fn process(&mut self, mut node: Node) -> [Option<Node>; 2] {
        self.stage.session.nodes.fetch_add(1, Relaxed);
        self.node.other_work += 5;
        match self.enter(&node).inspect_err(|_| self.learn_from_branch(&node, f64::INFINITY)) {
            Ok(mark) => match self.bound_and_choose(&mut node) {
                Ok((choice, start)) => self.split(&node, mark, &choice, start).map(Some),
                Err(halt) => [self.settle(node, halt), None],
            },
            Err(halt) => [self.settle(node, halt), None],
        }
    }

    fn work(&self) -> u64 {
        bilinea_heuristics::Host::work(&self.node) + self.heuristics.own_work()
    }

    fn take_cuts(&mut self) -> Vec<Arc<Cut>> {
        self.node.relaxation.take_unshared_cuts()
    }

    fn adopt_cuts(&mut self, cuts: &[Arc<Cut>]) {
        self.node.relaxation.adopt_cuts(cuts);
    }

    fn knowledge(&self) -> Knowledge {
        let cuts = self.node.relaxation.pooled_cuts().map(|cut| cut.row.clone()).collect();
        Knowledge { relaxations: Relaxations::Lp, bounds: self.node.domain.global_bounds().to_vec(), cuts }
    }

    fn fork<'q>(&self, stage: &'q Stage<'q>, tree: &'q Tree<'q>, index: usize) -> Fork<'q, WarmStart>
    where
        Self: 'q,
    {
        let (session, implications, mut domain) = (stage.session, self.implications, self.node.domain.clone());
        domain.backtrack(0);
        let relaxation = self.node.relaxation.fork(&domain, &session.deadline, session.settings.seed);
        Box::new(move || Box::new(Worker::new(stage, tree, implications, domain, Some(relaxation), index)))
    }

    fn retire(&mut self) {
        let counters = self.node.relaxation.lp().counters();
        self.statistics.count("lp.solves", counters.solves);
        self.statistics.count("lp.iterations", counters.iterations);
        self.statistics.count("lp.failures", counters.failures);
        self.statistics.count("lp.uncertified_bounds", counters.uncertified);
        self.stage.session.add_statistics(&self.statistics);
        self.stage.session.work.fetch_add(self.work(), Relaxed);
    }
}

/// The path of `node` continued by what was given to `domain` since `mark`.
pub(crate) fn path_to_children<S>(node: &Node<S>, domain: &Domain<'_>, mark: usize, is_crowded: bool) -> Arc<Path> {
    let given = domain.trail()[mark..].iter().filter(|change| change.reason == Reason::Given);
    let changes = given.map(|it| BoundChange { col: it.col, side: it.side, value: domain.bounds()[it.col][it.side] });
    // All but the branching only cut away what is of no interest, so a crowded tree may forget them.
    let changes = match is_crowded {
        true => node.branch.iter().flat_map(|branch| branch.changes()).collect(),
        false => changes.collect(),
    };
    Path::extend(Some(node.path.clone()), changes)
}

/// Makes the box that of `path`. `anchors` are the paths on the trail with their marks, outermost first.
pub(crate) fn follow_path(
    domain: &mut Domain<'_>,
    anchors: &mut Vec<(Arc<Path>, usize)>,
    path: &Arc<Path>,
) -> Result<(), Infeasible> {
    let mut missing = Vec::new();
    let shared = path.ancestry().find_map(|ancestor| {
        let position = anchors.iter().rposition(|anchor| Arc::ptr_eq(&anchor.0, ancestor));
        missing.extend(position.is_none().then_some(ancestor));
        position
    });
    anchors.truncate(shared.map_or(0, |position| position + 1));
    domain.backtrack(anchors.last().map_or(0, |anchor| anchor.1));
    if !missing.is_empty() {
        // The deepest changes come first, which makes the others on the same column idle.
        missing.iter().flat_map(|it| it.changes()).try_for_each(|it| domain.tighten(it.col, it.side, it.value))?;
        domain.propagate()?;
        anchors.push((path.clone(), domain.mark()));
    }
    Ok(())
}
