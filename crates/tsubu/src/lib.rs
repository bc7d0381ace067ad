//! A fast molecular dynamics engine for CPUs that runs GROMACS, AMBER, CHARMM and DL_POLY files.
