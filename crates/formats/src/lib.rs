//! Internal to bilinea: reading and writing files.
