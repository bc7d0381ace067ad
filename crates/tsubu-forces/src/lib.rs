//! Pair lists and force kernels of the tsubu molecular dynamics engine.
