//! The distances of a vector of pairs, in the forms that the terms need.

use tsubu_simd::Vector;

pub(super) struct Distance<V: Vector> {
    pub squared: V,
    /// These two are zero for excluded pairs.
    pub inverse: V,
    pub inverse_squared: V,
    /// The pairs that are not excluded, unless none is.
    interacting: Option<V::Mask>,
}

impl<V: Vector> Distance<V> {
    #[inline(always)]
    pub fn new(squared: V, interacting: Option<V::Mask>) -> Self {
        let mut r = Self { squared, inverse: V::zero(), inverse_squared: V::zero(), interacting };
        r.inverse = r.if_interacting(squared.rsqrt());
        r.inverse_squared = r.inverse * r.inverse;
        r
    }

    /// For even powers alone, which need no root. `inverse` is left zero.
    #[inline(always)]
    pub fn without_root(squared: V, interacting: Option<V::Mask>) -> Self {
        let mut r = Self { squared, inverse: V::zero(), inverse_squared: V::zero(), interacting };
        r.inverse_squared = r.if_interacting(squared.recip());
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
