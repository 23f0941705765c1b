//! Internal to bilinea: primal heuristics.

pub mod local;
