//! The types of the search.

use std::borrow::Cow;

use bilinea_search::{
    Batch, BoundingKind, Curve, Formulation, Globals, Pieces, Reduction, Regions, SavedTree, Snapshot,
};

use super::{Store, store_fields, store_variants};
use crate::v1;

store_fields!(Snapshot => v1::Snapshot<'a> {
    fingerprint, gap, abs_gap, solution, bound, root_bound, mccormick_bound, nodes, curve, variables_to_bound,
    search: tree,
});
store_fields!(Formulation => v1::Frame { reduction, problem });
store_fields!(Globals => v1::Knowledge { relaxations: bounding, bounds, cuts });
store_variants!(BoundingKind => v1::Relaxations { Lp: Lp, Qp: Qp, QpWithInequalities: QpWithInequalities });

pub(crate) fn no_regions<'a>() -> v1::Regions<'a> {
    v1::Regions { steps: Cow::default(), changes: Cow::default(), open: Cow::default(), undecided: None }
}

/// The regions are written and read apart from the rest, piece by piece.
impl Store for SavedTree {
    type Stored<'a> = v1::Search<'a>;

    fn store(&self) -> Self::Stored<'_> {
        let Self { formulation, globals, pseudocosts, pieces: _ } = self;
        v1::Search {
            frame: formulation.store(),
            knowledge: globals.store(),
            pseudocosts: pseudocosts.store(),
            regions: no_regions(),
        }
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        let v1::Search { frame, knowledge, pseudocosts, regions: _ } = stored;
        let (formulation, globals) = (Store::restore(frame), Store::restore(knowledge));
        Self { formulation, globals, pseudocosts, pieces: Pieces::default() }
    }
}

impl Store for Reduction {
    type Stored<'a> = v1::Reduction;

    fn store(&self) -> Self::Stored<'_> {
        let Self { model, debug_solution: _, postsolves, slack, cutoff } = self;
        v1::Reduction { model: model.store(), postsolves: postsolves.store(), slack: *slack, cutoff: *cutoff }
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        let v1::Reduction { model, postsolves, slack, cutoff } = stored;
        Self {
            model: Store::restore(model),
            debug_solution: None,
            postsolves: Store::restore(postsolves),
            slack,
            cutoff,
        }
    }
}

impl Store for Regions {
    type Stored<'a> = v1::Regions<'a>;

    fn store(&self) -> Self::Stored<'_> {
        let Self { steps, changes, open, undecided } = self;
        v1::Regions { steps: steps.into(), changes: changes.into(), open: open.into(), undecided: *undecided }
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        let v1::Regions { steps, changes, open, undecided } = stored;
        Self { steps: steps.into_owned(), changes: changes.into_owned(), open: open.into_owned(), undecided }
    }
}

/// A snapshot holds no steep curve.
impl Store for Curve {
    type Stored<'a> = Vec<[f64; 5]>;

    fn store(&self) -> Self::Stored<'_> {
        self.low.clone()
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        Self::new(stored)
    }
}

/// It travels between ranks and is in no file, so its form may change.
impl Store for Batch {
    type Stored<'a> = (v1::Regions<'a>, Cow<'a, [u8]>);

    fn store(&self) -> Self::Stored<'_> {
        let Self { regions, extras } = self;
        (regions.store(), extras.into())
    }

    fn restore((regions, extras): Self::Stored<'_>) -> Self {
        Self { regions: Regions::restore(regions), extras: extras.into_owned() }
    }
}
