//! Threads, ranks and decompositions of the tsubu molecular dynamics engine.
