//! Vectors, piecewise polynomials and FFTs of the tsubu molecular dynamics engine.
