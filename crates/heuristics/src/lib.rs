//! Internal to bilinea: primal heuristics.
