//! Branching on the value of a product. One such split bounds the cost of both factors by new secants.

use bilinea_form::Pair;
use bilinea_nodes::{Candidate, Kind, is_splittable};

use super::LpBounding;

/// A square root lies farthest above its secant at this share of a range that starts at zero.
const DEEPEST_SAG: f64 = 0.25;
/// How far the split moves from the relaxation's value towards that place.
const PULL: f64 = 0.6;
/// The split keeps this share of the range from either end.
const GUARD: f64 = 0.03;
/// A violation below this is rounding, however small the costs are.
const LEAST_VIOLATION: f64 = 1e-12;

impl LpBounding<'_> {
    /// The products of the pairs whose factors cost less at the point than their product allows.
    pub(super) fn pair_candidates(&self, tolerance: f64) -> impl Iterator<Item = Candidate> {
        let pairs = &self.region.stage.problem.pairs;
        // The mean cost of a factor makes these violations comparable to those of products.
        let unit = 0.5 * pairs.iter().map(Pair::magnitude).sum::<f64>() / pairs.len() as f64;
        pairs.iter().filter_map(move |pair| {
            let violation = pair.violation(&self.point);
            let range = self.region.bounds()[pair.w];
            (is_splittable(range) && violation > tolerance * pair.magnitude() + LEAST_VIOLATION).then(|| {
                let at = range.clamp(self.point[pair.w]);
                let piece = pair.concave_piece(range, at);
                let urgency = violation / unit;
                let share = if piece.hi > 0.0 { DEEPEST_SAG } else { 1.0 - DEEPEST_SAG };
                let split = at + PULL * (piece.lo + share * piece.width() - at);
                let end = split.clamp(range.lo + GUARD * range.width(), range.hi - GUARD * range.width());
                Candidate { col: pair.w, kind: Kind::Spatial, ends: [end; 2], distances: [urgency; 2], urgency }
            })
        })
    }
}
