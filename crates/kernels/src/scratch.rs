//! Working memory that a thread uses again, so that it stays in the cache and needs no clearing.

use std::{
    cell::RefCell,
    mem,
    ops::{Deref, DerefMut},
};

use crate::matrix::Aligned;

/// Longer buffers would not stay in the cache, and are freed.
const LONGEST_KEPT: usize = 1 << 18;

thread_local! {
    static SPARE: RefCell<Vec<Aligned>> = const { RefCell::new(Vec::new()) };
}

/// Values that start on a cache line, and at first hold whatever their last user left.
pub(crate) struct Scratch {
    values: Aligned,
    length: usize,
}

impl Scratch {
    pub fn new(length: usize) -> Self {
        let spare = SPARE.with_borrow_mut(Vec::pop).filter(|spare| spare.len() >= length);
        Self { values: spare.unwrap_or_else(|| Aligned::zeros(length)), length }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if self.values.len() <= LONGEST_KEPT {
            SPARE.with_borrow_mut(|spare| spare.push(mem::take(&mut self.values)));
        }
    }
}

impl Deref for Scratch {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.values[..self.length]
    }
}

impl DerefMut for Scratch {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.values[..self.length]
    }
}
