//! Internal to bilinea: the node queue and the branching rules.
