//! The distances of a vector of pairs, in the forms that the terms need.

use tsubu_simd::Vector;

pub(super) struct Distance<V: Vector> {
    pub squared: V,
    /// These three are zero for excluded pairs, and wherever the constructor does not name them.
    pub inverse: V,
    pub inverse_squared: V,
    /// Their product is 2/3 of 1/r³.
    pub cube_factors: [V; 2],
    /// The pairs that are not excluded, unless none is.
    interacting: Option<V::Mask>,
}

impl<V: Vector> Distance<V> {
    #[inline(always)]
    fn blank(squared: V, interacting: Option<V::Mask>) -> Self {
        Self { squared, inverse: V::zero(), inverse_squared: V::zero(), cube_factors: [V::zero(); 2], interacting }
    }

    /// With 1/r and 1/r².
    #[inline(always)]
    pub fn new(squared: V, interacting: Option<V::Mask>) -> Self {
        let mut r = Self::blank(squared, interacting);
        r.inverse = r.if_interacting(squared.rsqrt());
        r.inverse_squared = r.inverse * r.inverse;
        r
    }

    /// With 1/r² alone, which needs no root.
    #[inline(always)]
    pub fn without_root(squared: V, interacting: Option<V::Mask>) -> Self {
        let mut r = Self::blank(squared, interacting);
        r.inverse_squared = r.if_interacting(squared.recip());
        r
    }

    /// With 1/r² and 1/r³. Newton's step is taken on these powers of the estimate, which is cheaper than on 1/r itself.
    #[inline(always)]
    pub fn from_estimate(squared: V, interacting: Option<V::Mask>) -> Self {
        let mut r = Self::blank(squared, interacting);
        let estimate = r.if_interacting(squared.rough_rsqrt());
        let square = estimate * estimate;
        let correction = squared.neg_mul_add(square, V::new(5.0 / 3.0));
        r.cube_factors = [square * estimate, correction];
        r.inverse_squared = square.mul_add(correction - V::new(2.0 / 3.0), square);
        r
    }

    #[inline(always)]
    pub fn if_interacting(&self, value: V) -> V {
        match self.interacting {
            Some(mask) => value.keep(mask),
            None => value,
        }
    }

    #[inline(always)]
    pub fn or_if_excluded(&self, value: V, if_excluded: V) -> V {
        match self.interacting {
            Some(mask) => V::select(mask, value, if_excluded),
            None => value,
        }
    }
}
