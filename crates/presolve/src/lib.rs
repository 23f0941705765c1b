//! Internal to bilinea: reductions, the product form and bound tightening.
