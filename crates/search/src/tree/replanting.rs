//! A saved tree in place of the root's children.

use std::sync::Arc;

use super::{Footprint, Load, Role, SharedTree, Tree};
use crate::snapshot::SavedTree;

impl<S: Footprint> Tree<'_, S> {
    /// Takes the pseudocosts and the regions of an earlier search. A leader's supervisor deals those to all ranks.
    /// What has not been read, for that reason or because the solve has ended, counts as elsewhere.
    pub fn replant(&self, saved: &SavedTree, start: Option<Arc<S>>) {
        self.with_state(|state| state.start = start);
        self.frontier.formulation.get_or_init(|| saved.formulation.clone());
        self.frontier.pseudocosts.load(&saved.pseudocosts);
        let mut unread = saved.pieces.to_vec();
        while self.team.role != Role::Leader
            && !self.limits.has_ended()
            && let Some(piece) = unread.last()
        {
            match piece.read() {
                Ok(regions) => {
                    self.frontier.import(&regions.into());
                    unread.pop();
                }
                Err(why) => self.limits.end(Err(why.into())),
            }
        }
        self.with_state(|state| {
            state.elsewhere = state.elsewhere.plus(Load::of_pieces(&unread));
            state.unread = unread;
        });
        self.give_back(0, []);
    }
}
