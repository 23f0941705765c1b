//! Internal to bilinea: the node relaxation and its cuts.
