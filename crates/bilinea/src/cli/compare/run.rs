//! The record of one configuration on one instance, as children, resume files and imports give it.

use serde::{Deserialize, Serialize};

use crate::cli::report::Sample;

const FAILED: &str = "failed";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    Min,
    Max,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub instance: String,
    pub config: String,
    pub status: String,
    pub sense: Option<Sense>,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub root_bound: Option<f64>,
    pub mccormick_bound: Option<f64>,
    pub cuts: Option<u64>,
    pub nodes: Option<u64>,
    pub seconds: f64,
    pub error: Option<String>,
    #[serde(default)]
    pub history: Vec<Sample>,
}

impl Run {
    pub fn failed(error: String, seconds: f64) -> Self {
        Self { status: FAILED.into(), error: Some(error), seconds, ..Self::default() }
    }

    pub fn has_failed(&self) -> bool {
        self.status == FAILED
    }

    pub fn is_solved(&self) -> bool {
        matches!(self.status.as_str(), "optimal" | "infeasible" | "unbounded")
    }
}
