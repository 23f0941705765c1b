//! What a node's children need of its relaxation: the basis and the tight cuts.

use std::sync::Arc;

use bilinea_convex::Place;
use bilinea_model::{ColId, IdVec, Interval};
use rustc_hash::FxHashSet;

use crate::relaxation::Source;
use crate::{Cut, Relaxation, Scope};

/// A basis that any worker's relaxation can take up.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct WarmStart {
    /// Two bits for each column, model row and plane. A row outside the LP is basic.
    places: Box<[u8]>,
    cuts: Box<[Arc<Cut>]>,
}

impl WarmStart {
    /// About the memory that it keeps alive.
    pub fn bytes(&self) -> usize {
        let own = |cut: &Arc<Cut>| if cut.scope == Scope::Local { 100 + 16 * cut.row.terms.len() } else { 0 };
        80 + self.places.len() + self.cuts.iter().map(|cut| 8 + own(cut)).sum::<usize>()
    }

    fn place(&self, index: usize) -> Place {
        match self.places[index / 4] >> (2 * (index % 4)) & 3 {
            0 => Place::Basic,
            1 => Place::Lower,
            _ => Place::Upper,
        }
    }
}

impl Relaxation<'_> {
    /// The current basis.
    pub fn warm_start(&self) -> WarmStart {
        let cols = self.problem.column_count();
        let (mut places, mut cuts) = (vec![0u8; (cols + self.standing.len()).div_ceil(4)], Vec::new());
        for (variable, &place) in self.lp.basis().iter().enumerate().filter(|entry| *entry.1 != Place::Basic) {
            let index = match variable.checked_sub(cols).map(|row| &self.slots[row].source) {
                None => variable,
                Some(Source::Standing(id)) => cols + id,
                Some(Source::Cut(cut)) => {
                    cuts.push(cut.clone());
                    continue;
                }
            };
            places[index / 4] |= if place == Place::Lower { 1 } else { 2 } << (2 * (index % 4));
        }
        WarmStart { places: places.into(), cuts: cuts.into() }
    }

    /// Removes the local cuts other than those of `kept`, before a move to a node where they need not hold.
    pub fn drop_local_cuts(&mut self, kept: Option<&WarmStart>) {
        let kept: FxHashSet<*const Cut> = kept.iter().flat_map(|start| &start.cuts).map(Arc::as_ptr).collect();
        for index in (0..self.slots.len()).rev() {
            if self.cut_at(index).is_some_and(|cut| cut.scope == Scope::Local && !kept.contains(&Arc::as_ptr(cut))) {
                self.remove_row(index);
            }
        }
    }

    /// Takes up the basis `start`, which comes from a box that contains `bounds`.
    pub fn restore(&mut self, start: &WarmStart, bounds: &IdVec<ColId, Interval>) {
        self.follow(bounds);
        let cols = self.problem.column_count();
        for id in (0..self.standing.len()).filter(|id| start.place(cols + id) != Place::Basic) {
            self.add_standing(id);
        }
        let mut missing: FxHashSet<*const Cut> = start.cuts.iter().map(Arc::as_ptr).collect();
        for (variable, place) in self.lp.basis_mut().iter_mut().enumerate() {
            *place = match variable.checked_sub(cols).map(|row| &self.slots[row].source) {
                None => start.place(variable),
                Some(Source::Standing(id)) => start.place(cols + id),
                Some(Source::Cut(cut)) if missing.remove(&Arc::as_ptr(cut)) => Place::Upper,
                Some(Source::Cut(_)) => Place::Basic,
            };
        }
        for cut in start.cuts.iter().filter(|cut| missing.contains(&Arc::as_ptr(cut))) {
            self.add_cut(cut.clone());
            self.lp.basis_mut()[cols + self.slots.len() - 1] = Place::Upper;
        }
        self.work += self.standing.len() as u64 / 400;
    }
}
