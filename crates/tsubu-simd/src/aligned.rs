//! Storage that starts on a cache line.

use std::ops::{Deref, DerefMut};

use crate::{Real, Vector};

const LINE: usize = 64;

/// Numbers that can be viewed as whole vectors. Pages that are never written take no memory.
#[derive(Debug, Default)]
pub struct Aligned<R> {
    storage: Vec<R>,
    start: usize,
    len: usize,
}

impl<R: Real> Aligned<R> {
    pub fn zeros(len: usize) -> Self {
        let storage: Vec<R> = bytemuck::zeroed_vec(len + LINE / size_of::<R>());
        let start = storage.as_ptr().align_offset(LINE);
        Self { storage, start, len }
    }

    /// Changes the length. The numbers stay as they are while there is room, and else all become zero.
    pub fn set_len(&mut self, len: usize) {
        if self.storage.is_empty() || self.start + len > self.storage.len() {
            *self = Self::default();
            *self = Self::zeros(len + len / 16);
        }
        self.len = len;
    }

    pub fn extend_from_slice(&mut self, numbers: &[R]) {
        let (old, new) = (self.len, self.len + numbers.len());
        if self.storage.is_empty() || self.start + new > self.storage.len() {
            let mut larger = Self::zeros(new + new / 4);
            larger[..old].copy_from_slice(self);
            *self = larger;
        }
        self.len = new;
        self[old..].copy_from_slice(numbers);
    }

    /// The length must be a multiple of the vector's.
    #[inline(always)]
    pub fn vectors<V: Vector<Real = R>>(&self) -> &[V] {
        bytemuck::cast_slice(self)
    }

    #[inline(always)]
    pub fn vectors_mut<V: Vector<Real = R>>(&mut self) -> &mut [V] {
        bytemuck::cast_slice_mut(self)
    }
}

impl<R: Real> FromIterator<R> for Aligned<R> {
    fn from_iter<T: IntoIterator<Item = R>>(numbers: T) -> Self {
        let numbers: Vec<R> = numbers.into_iter().collect();
        let mut aligned = Self::zeros(numbers.len());
        aligned.copy_from_slice(&numbers);
        aligned
    }
}

impl<R: Real> Clone for Aligned<R> {
    fn clone(&self) -> Self {
        self.iter().copied().collect()
    }
}

impl<R> Deref for Aligned<R> {
    type Target = [R];
    #[inline(always)]
    fn deref(&self) -> &[R] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl<R> DerefMut for Aligned<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        &mut self.storage[self.start..self.start + self.len]
    }
}
