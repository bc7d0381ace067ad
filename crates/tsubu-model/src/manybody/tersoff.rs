//! Tersoff's bond-order potential.
//!
//! The energy is ½ Σ f_C(r_ij) (A exp(−λ₁ r_ij) − b_ij B exp(−λ₂ r_ij)) over ordered pairs i, j, with the bond order
//! b_ij = (1 + (β ζ_ij)ⁿ)^(−1/2n) and ζ_ij = Σ_k f_C(r_ik) g(θ_jik) exp((λ₃ (r_ij − r_ik))^m).

use std::f64::consts::PI;

use crate::Dual;

#[derive(Clone, Debug, PartialEq)]
pub struct Tersoff {
    types: usize,
    entries: Vec<Option<TersoffParameters>>,
}

impl Tersoff {
    /// `parameters` takes the types of the centre i, its partner j and the third atom k.
    pub fn from_fn(types: usize, mut parameters: impl FnMut(usize, usize, usize) -> Option<TersoffParameters>) -> Self {
        let entries = (0..types.pow(3)).map(|n| parameters(n / (types * types), n / types % types, n % types));
        Self { types, entries: entries.collect() }
    }

    /// Tersoff's mixing of `elements`, which has an entry for each type. `cross` gives χ and ω for two types.
    pub fn mixed(elements: &[Option<TersoffElement>], cross: impl Fn(usize, usize) -> (f64, f64)) -> Self {
        let geometric = |a: f64, b: f64| (a * b).sqrt();
        Self::from_fn(elements.len(), |i, j, k| {
            // Pair terms are read from (i, j, j), so only the third atom's element is ever mixed in.
            let (centre, _, other) = (elements[i]?, elements[j]?, elements[k]?);
            let (chi, omega) = cross(i, k);
            Some(TersoffParameters {
                a: geometric(centre.a, other.a),
                b: chi * geometric(centre.b, other.b),
                lambda1: 0.5 * (centre.lambda1 + other.lambda1),
                lambda2: 0.5 * (centre.lambda2 + other.lambda2),
                taper_from: geometric(centre.taper_from, other.taper_from),
                cutoff: geometric(centre.cutoff, other.cutoff),
                gamma: omega,
                ..centre
            })
        })
    }

    pub fn types(&self) -> usize {
        self.types
    }

    /// The parameters of f_C(r_ij), the two exponentials and the bond order.
    pub fn pair(&self, i: usize, j: usize) -> Option<&TersoffParameters> {
        self.triplet(i, j, j)
    }

    /// The parameters of k's contribution to ζ_ij, f_C(r_ik) included.
    pub fn triplet(&self, i: usize, j: usize, k: usize) -> Option<&TersoffParameters> {
        self.entries[(i * self.types + j) * self.types + k].as_ref()
    }

    pub fn cutoff(&self) -> f64 {
        self.entries.iter().flatten().map(|entry| entry.cutoff).fold(0.0, f64::max)
    }
}

/// The parameters of a pure element.
pub type TersoffElement = TersoffParameters;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TersoffParameters {
    pub a: f64,
    pub lambda1: f64,
    /// It includes χ.
    pub b: f64,
    pub lambda2: f64,
    pub beta: f64,
    pub n: f64,
    pub taper_from: f64,
    pub cutoff: f64,
    /// Also called ω.
    pub gamma: f64,
    pub c: f64,
    pub d: f64,
    /// The cosine at which g is least.
    pub h: f64,
    pub lambda3: f64,
    /// 1 or 3.
    pub m: i32,
}

impl TersoffParameters {
    /// An element from A, λ₁, B, λ₂, R, S, β, n, c, d and h, as Tersoff lists them.
    pub fn element([a, lambda1, b, lambda2, taper_from, cutoff, beta, n, c, d, h]: [f64; 11]) -> TersoffElement {
        Self { a, lambda1, b, lambda2, beta, n, taper_from, cutoff, gamma: 1.0, c, d, h, lambda3: 0.0, m: 1 }
    }

    /// What is wrong with the parameters, if anything. `for_pair` says whether the pair terms are read from them.
    pub fn fault(&self, for_pair: bool) -> Option<&'static str> {
        let sizes = [self.a, self.b, self.lambda1, self.lambda2, self.beta, self.n, self.gamma, self.c, self.d];
        if !(0.0..=self.cutoff).contains(&self.taper_from) {
            Some("the taper must start between zero and the cutoff")
        } else if sizes.iter().any(|&size| size < 0.0) {
            Some("only the cosine and lambda3 may be negative")
        } else if self.d == 0.0 && self.c != 0.0 {
            Some("d must be above zero")
        } else if for_pair && self.n == 0.0 && self.beta != 0.0 {
            Some("n must be above zero")
        } else {
            (self.m != 1 && self.m != 3).then_some("m must be 1 or 3")
        }
    }

    /// f_C.
    pub fn taper(&self, r: Dual) -> Dual {
        if r.value >= self.cutoff {
            Dual::ZERO
        } else if r.value <= self.taper_from {
            Dual::constant(1.0)
        } else {
            0.5 + 0.5 * (PI * (r - self.taper_from) / (self.cutoff - self.taper_from)).cos()
        }
    }

    /// g = γ (1 + c²/d² − c²/(d² + (h − cos θ)²)), rearranged so that its two large terms do not cancel.
    pub fn angular(&self, cosine: Dual) -> Dual {
        if self.c == 0.0 {
            return Dual::constant(self.gamma);
        }
        let offset = (self.h - cosine).powi(2);
        self.gamma * (1.0 + (self.c / self.d).powi(2) * offset / (self.d * self.d + offset))
    }

    /// One term of ζ_ij.
    pub fn crowding(&self, r_ij: Dual, r_ik: Dual, cosine: Dual) -> Dual {
        self.taper(r_ik) * self.angular(cosine) * (self.lambda3 * (r_ij - r_ik)).powi(self.m).exp()
    }

    pub fn bond_order(&self, zeta: Dual) -> Dual {
        match self.beta * zeta {
            x if x.value <= 0.0 => Dual::constant(1.0),
            // xⁿ may overflow.
            x if x.value > 1.0 => (1.0 + x.powf(-self.n)).powf(-0.5 / self.n) / x.sqrt(),
            x => (1.0 + x.powf(self.n)).powf(-0.5 / self.n),
        }
    }

    /// The energy of the ordered pair, with its factor of ½.
    pub fn energy(&self, r: Dual, zeta: Dual) -> Dual {
        let attraction = self.bond_order(zeta) * self.b * (-self.lambda2 * r).exp();
        0.5 * self.taper(r) * (self.a * (-self.lambda1 * r).exp() - attraction)
    }
}
