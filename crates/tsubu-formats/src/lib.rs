//! File formats of the tsubu molecular dynamics engine.
