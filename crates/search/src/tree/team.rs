//! Who searches a tree, and who may look at it.

use std::sync::{Arc, Mutex};

use bilinea_model::locked;

use super::SharedTree;

/// The part that a solve plays among solves that share one tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// There are no others.
    #[default]
    Alone,
    /// Others wait to take part in its tree.
    Leader,
    /// Its tree is part of another's. It proves no bound, and waits for regions until it is ended.
    Follower,
}

/// The place where a supervisor finds the latest tree.
#[derive(Default)]
pub(crate) struct Published(Mutex<Option<Arc<dyn SharedTree>>>);

impl Published {
    pub fn get(&self) -> Option<Arc<dyn SharedTree>> {
        locked(&self.0).clone()
    }

    pub fn set(&self, tree: Option<Arc<dyn SharedTree>>) {
        *locked(&self.0) = tree;
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Team<'a> {
    pub threads: usize,
    pub role: Role,
    /// `None` unless there is a supervisor.
    pub published: Option<&'a Published>,
}

impl Team<'_> {
    pub const ONE_THREAD: Self = Self { threads: 1, role: Role::Alone, published: None };

    /// Whether other threads or processes may take part in the search.
    pub fn has_helpers(&self) -> bool {
        self.threads > 1 || self.role == Role::Leader
    }
}
