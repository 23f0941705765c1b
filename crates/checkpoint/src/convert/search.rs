//! The types of the search.

use std::borrow::Cow;

use bilinea_search::{Batch, BoundingKind, Curve, Formulation, Globals, Reduction, Regions, SavedTree, Snapshot};

use super::{Store, store_fields, store_variants};
use crate::v1;

store_fields!(Snapshot => v1::Snapshot<'a> {
    fingerprint, gap, abs_gap, solution, bound, root_bound, mccormick_bound, nodes, curve, variables_to_bound,
    search: tree,
});
store_fields!(SavedTree => v1::Search<'a> { frame: formulation, knowledge: globals, pseudocosts, regions });
store_fields!(Formulation => v1::Frame { reduction, problem });
store_fields!(Globals => v1::Knowledge { relaxations: bounding, bounds, cuts });
store_variants!(BoundingKind => v1::Relaxations { Lp: Lp, Qp: Qp, QpWithInequalities: QpWithInequalities });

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

impl Store for Curve {
    type Stored<'a> = Vec<[f64; 5]>;

    fn store(&self) -> Self::Stored<'_> {
        self.0.clone()
    }

    fn restore(stored: Self::Stored<'_>) -> Self {
        Self(stored)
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
