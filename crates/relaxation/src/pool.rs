//! Global cuts that wait outside the LP, and the choice of the cuts that enter it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use bilinea_model::ColId;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use crate::{Cut, CutSink};

/// A waiting cut is forgotten after this many looks that find it satisfied.
const MOST_AGE: u32 = 60;

struct Entry {
    cut: Arc<Cut>,
    fingerprint: u64,
    age: u32,
}

/// The global cuts that one worker knows.
#[derive(Default)]
pub(crate) struct Pool {
    entries: Vec<Entry>,
    fingerprints: FxHashSet<u64>,
}

impl Pool {
    /// Keeps `cut` unless an equal one is kept already, and says whether it is new.
    pub fn insert(&mut self, cut: &Arc<Cut>) -> bool {
        let mut hasher = FxHasher::default();
        cut.row.terms.iter().for_each(|&(col, a)| (col, (a as f32).to_bits()).hash(&mut hasher));
        (cut.row.sides.hi as f32).to_bits().hash(&mut hasher);
        let fingerprint = hasher.finish();
        let is_new = self.fingerprints.insert(fingerprint);
        if is_new {
            self.entries.push(Entry { cut: cut.clone(), fingerprint, age: 0 });
        }
        is_new
    }

    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.entries.iter().map(|entry| &entry.cut)
    }

    /// Appends the violated cuts with their efficacies, ages the others, and returns the number of terms read.
    pub fn separate(&mut self, sink: &CutSink<'_>, found: &mut Vec<(f64, Arc<Cut>)>) -> usize {
        let mut terms = 0;
        self.entries.retain_mut(|entry| {
            terms += entry.cut.row.terms.len();
            let efficacy = sink.efficacy(&entry.cut.row);
            entry.age = if efficacy >= sink.least_efficacy { 0 } else { entry.age + 1 };
            if entry.age == 0 {
                found.push((efficacy, entry.cut.clone()));
            }
            entry.age <= MOST_AGE || !self.fingerprints.remove(&entry.fingerprint)
        });
        terms
    }
}

/// The best of `candidates` that are not nearly parallel, within limits on their number and on their terms.
/// A cut does not enter beside a better one with which its cosine exceeds `most_parallel`.
pub(crate) fn select(
    mut candidates: Vec<(f64, Arc<Cut>)>,
    sink: &CutSink<'_>,
    (most_cuts, mut most_terms): (usize, usize),
    most_parallel: f64,
) -> Vec<Arc<Cut>> {
    // A dense cut slows every later solve, so it has to be deeper.
    candidates.iter_mut().for_each(|(score, cut)| *score /= (20.0 + cut.row.terms.len() as f64).sqrt());
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut chosen: Vec<Arc<Cut>> = Vec::new();
    let mut chosen_on: FxHashMap<ColId, Vec<(usize, f64)>> = FxHashMap::default();
    let (mut cosines, mut direction) = (Vec::new(), Vec::new());
    for (_, cut) in candidates.into_iter().take(5 * most_cuts) {
        direction.clear();
        direction.extend(cut.row.terms.iter().map(|&(col, a)| (col, a * sink.unit(col))));
        let norm = direction.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        cosines.clear();
        cosines.resize(chosen.len(), 0.0);
        for (col, a) in &direction {
            chosen_on.get(col).into_iter().flatten().for_each(|&(other, b)| cosines[other] += a * b);
        }
        if cosines.iter().all(|&cosine| cosine <= most_parallel * norm) {
            direction.iter().for_each(|&(col, a)| chosen_on.entry(col).or_default().push((chosen.len(), a / norm)));
            most_terms = most_terms.saturating_sub(direction.len());
            chosen.push(cut);
            if chosen.len() == most_cuts || most_terms == 0 {
                break;
            }
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use bilinea_model::{Id, IdVec, Interval};

    use super::*;
    use crate::Scope;

    #[test]
    fn duplicates_and_parallel_cuts_are_skipped_and_idle_cuts_age_out() {
        let (bounds, mut point) = (IdVec::filled(2, Interval::UNIT), IdVec::filled(2, 1.0));
        let sink = |point| CutSink {
            point,
            bounds: &bounds,
            global_bounds: &bounds,
            at_root: true,
            family: "test",
            least_efficacy: 1e-4,
            cuts: Vec::new(),
        };
        let violating = point.clone();
        let (mut first, mut pool, mut found) = (sink(&violating), Pool::default(), Vec::new());
        for (on_y, limit) in [(1.0, 1.0), (1.0, 1.0), (1.01, 1.5), (0.0, 0.9)] {
            assert!(first.offer(vec![(ColId::new(0), 1.0), (ColId::new(1), on_y)], limit, Scope::Global));
        }
        let is_new: Vec<bool> = first.cuts.iter().map(|entry| pool.insert(&Arc::new(entry.1.clone()))).collect();
        assert_eq!(is_new, [true, false, true, true]);
        pool.separate(&first, &mut found);
        assert_eq!(
            select(found, &first, (10, 100), 0.95).iter().map(|cut| cut.row.terms.len()).collect::<Vec<_>>(),
            [2, 1]
        );
        point.fill(0.0);
        for _ in 0..=MOST_AGE {
            pool.separate(&sink(&point), &mut Vec::new());
        }
        assert_eq!(pool.cuts().count(), 0);
    }
}
