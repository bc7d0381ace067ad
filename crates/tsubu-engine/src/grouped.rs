//! Items by a small key, and sets that grow by merging.

/// Many short lists in one allocation.
#[derive(Clone, Debug)]
pub(crate) struct Grouped<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Grouped<T> {
    /// Items of one key keep their order.
    pub fn new(keys: usize, mut keyed: Vec<(u32, T)>) -> Self {
        keyed.sort_by_key(|&(key, _)| key);
        let mut starts = vec![0; keys + 1];
        keyed.iter().for_each(|&(key, _)| starts[key as usize + 1] += 1);
        (0..keys).for_each(|key| starts[key + 1] += starts[key]);
        Self { starts, items: keyed.into_iter().map(|(_, item)| item).collect() }
    }

    #[inline]
    pub fn of(&self, key: u32) -> &[T] {
        &self.items[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }
}

/// Disjoint sets of `0..n`, each named by its lowest member.
pub(crate) struct Sets {
    parents: Vec<u32>,
    sizes: Vec<u32>,
}

impl Sets {
    pub fn new(n: usize) -> Self {
        Self { parents: (0..n as u32).collect(), sizes: vec![1; n] }
    }

    pub fn lowest(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            self.parents[member as usize] = self.parents[self.parents[member as usize] as usize];
            member = self.parents[member as usize];
        }
        member
    }

    pub fn size(&mut self, member: u32) -> u32 {
        let lowest = self.lowest(member);
        self.sizes[lowest as usize]
    }

    /// Returns whether the two were apart.
    pub fn merge(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.lowest(a), self.lowest(b));
        if a != b {
            self.parents[a.max(b) as usize] = a.min(b);
            self.sizes[a.min(b) as usize] += self.sizes[a.max(b) as usize];
        }
        a != b
    }
}
