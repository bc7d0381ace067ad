//! Every key that an `.mdp` file of GROMACS 4.5 to 2026 may hold.

/// Keys whose values tsubu reads.
const READ: &str = "include define integrator tinit dt nsteps init-step mts mass-repartition-factor comm-mode nstcomm \
    comm-grps ld-seed emtol emstep nstxout nstvout nstfout nstenergy nstxout-compressed compressed-x-precision \
    compressed-x-grps cutoff-scheme pbc verlet-buffer-tolerance coulombtype coulomb-modifier rcoulomb epsilon-r \
    epsilon-rf vdwtype vdw-modifier rvdw-switch rvdw DispCorr fourierspacing fourier-nx fourier-ny fourier-nz pme-order \
    ewald-rtol ewald-geometry epsilon-surface tcoupl nsttcouple nh-chain-length tc-grps tau-t ref-t pcoupl pcoupltype \
    nstpcouple tau-p compressibility ref-p refcoord-scaling annealing annealing-npoints annealing-time annealing-temp \
    gen-vel gen-temp gen-seed constraints constraint-algorithm continuation shake-tol disre disre-fc disre-tau \
    freezegrps freezedim electric-field-x electric-field-y electric-field-z E-x E-y E-z";

/// Keys that tune GROMACS's own algorithms and output, that belong to a feature which is off, or that it has dropped.
const WITHOUT_EFFECT: &str = "title cpp simulation-part bd-fric niter fcstep nstcgsteep nbfgscorr rtpi nstlog \
    nstcalcenergy energygrps nstlist ns-type periodic-molecules verlet-buffer-pressure-tolerance rlist rlistlong \
    nstcalclr rcoulomb-switch table-extension ewald-rtol-lj lj-pme-comb-rule optimize-fft ensemble-temperature \
    ensemble-temperature-setting print-nose-hoover-chain-variables andersen-seed Shake-SOR lincs-order lincs-iter \
    lincs-warnangle domain-decomposition nstcheckpoint wall-type wall-r-linpot wall-atomtype wall-density \
    wall-ewald-zfac IMD-group disre-weighting disre-mixed nstdisreout orire-fc orire-tau orire-fitgrp nstorireout \
    dihre dihre-fc dihre-tau nstdihreout couple-moltype couple-lambda0 couple-lambda1 couple-intramol init-lambda \
    init-lambda-state init-lambda-weights init-lambda-counts init-wl-histogram-counts delta-lambda nstdhdl \
    foreign-lambda fep-lambdas mass-lambdas coul-lambdas vdw-lambdas bonded-lambdas restraint-lambdas \
    temperature-lambdas calc-lambda-neighbors dhdl-print-energy dhdl-derivatives separate-dhdl-file dh-hist-size \
    dh-hist-spacing sc-function sc-alpha sc-power sc-r-power sc-sigma sc-coul sc-gapsys-scale-linpoint-lj \
    sc-gapsys-scale-linpoint-q sc-gapsys-sigma-lj nstexpanded mc-temperature symmetrized-transition-matrix \
    nst-transition-matrix mininum-var-min weight-c-range wl-scale wl-ratio wl-oneovert init-wl-delta acc-grps \
    deform-init-flow simulated-tempering-scaling sim-temp-low sim-temp-high swap-frequency iontypes split-group0 \
    split-group1 massw-split0 massw-split1 solvent-group coupl-steps bulk-offsetA bulk-offsetB threshold user1-grps \
    user2-grps userint1 userint2 userint3 userint4 userreal1 userreal2 userreal3 userreal4 QMMM-grps QMMMscheme \
    QMmethod QMbasis QMcharge QMmult SH CASorbitals CASelectrons SAon SAoff SAsteps MMChargeScaleFactor bOPT bTS \
    gb-algorithm nstgbradii rgbradii gb-epsilon-solvent gb-saltconc gb-obc-alpha gb-obc-beta gb-obc-gamma \
    gb-dielectric-offset sa-algorithm sa-surface-tension E-xt E-yt E-zt";

/// How the keys of features with many or numbered keys begin.
const FAMILIES: &str = "mts-level pull- awh rot- lmc- weight-equil- iontype cyl0- cyl1- adress- qmmm-cp2k- colvars- \
    density-guided-simulation- nnpot- fmm-";

/// Keys and their older names.
const RENAMED: &[(&str, &str)] = &[
    ("continuation", "unconstrained-start"),
    ("verlet-buffer-tolerance", "verlet-buffer-drift"),
    ("nstxout-compressed", "nstxtcout"),
    ("compressed-x-grps", "xtc-grps"),
    ("compressed-x-precision", "xtc-precision"),
];

/// A key that turns on what tsubu does not have, unless its value is `no`, zeros or nothing.
pub(super) struct Switch {
    pub key: &'static str,
    pub feature: &'static str,
    pub changes_energy: bool,
}

const fn energy(key: &'static str, feature: &'static str) -> Switch {
    Switch { key, feature, changes_energy: true }
}

const fn motion(key: &'static str, feature: &'static str) -> Switch {
    Switch { key, feature, changes_energy: false }
}

pub(super) const UNSUPPORTED: &[Switch] = &[
    energy("free-energy", "free-energy perturbation"),
    energy("pull", "pulling"),
    energy("awh", "the accelerated weight histogram method"),
    energy("rotation", "enforced rotation"),
    energy("nwall", "GROMACS's kind of wall"),
    energy("morse", "turning bonds into Morse potentials"),
    energy("orire", "restraining orientations"),
    energy("implicit-solvent", "implicit solvent"),
    energy("energygrp-excl", "excluding energy groups"),
    energy("energygrp-table", "a table for energy groups"),
    energy("QMMM", "QM/MM"),
    energy("qmmm-cp2k-active", "QM/MM"),
    energy("adress", "adaptive resolution"),
    energy("colvars-active", "Colvars"),
    energy("density-guided-simulation-active", "fitting to a density map"),
    energy("nnpot-active", "a neural-network potential"),
    motion("accelerate", "accelerating groups"),
    motion("cos-acceleration", "cosine acceleration"),
    motion("deform", "deforming the box"),
    motion("simulated-tempering", "simulated tempering"),
    motion("swapcoords", "swapping ions"),
];

/// GROMACS ignores case, dashes and underscores, in keys and in the words that are their values.
pub(super) fn plain(word: &str) -> String {
    word.chars().filter(|c| !matches!(c, '-' | '_')).map(|c| c.to_ascii_lowercase()).collect()
}

pub(super) fn all() -> impl Iterator<Item = &'static str> {
    READ.split(' ').chain(UNSUPPORTED.iter().map(|switch| switch.key)).chain(WITHOUT_EFFECT.split(' '))
}

/// The plain form of a key's present name, if it is one.
pub(super) fn identify(key: &str) -> Option<String> {
    let key = plain(key);
    if let Some((present, _)) = RENAMED.iter().find(|(_, old)| plain(old) == key) {
        return Some(plain(present));
    }
    let in_family = FAMILIES.split(' ').any(|start| key.starts_with(&plain(start)));
    (in_family || all().any(|known| plain(known) == key)).then_some(key)
}
