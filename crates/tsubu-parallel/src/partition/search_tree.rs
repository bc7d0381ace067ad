//! A k-d tree from which items can be removed, for searches whose reach is not known beforehand.

use std::ops::Range;

use tsubu_model::{Bounds, Cell, Vec3};

use super::images::Images;

/// The middle item of a range of nodes is the root of that range.
pub struct SearchTree {
    images: Images,
    nodes: Vec<Node>,
}

struct Node {
    item: usize,
    position: Vec3,
    present: bool,
    /// Around the present items of the subtree.
    bounds: Bounds,
}

/// Where an item is in its tree.
#[derive(Clone, Copy, Default)]
pub struct Place(usize);

fn middle(range: &Range<usize>) -> usize {
    range.start + range.len() / 2
}

fn sides(range: &Range<usize>) -> [Range<usize>; 2] {
    [range.start..middle(range), middle(range) + 1..range.end]
}

impl SearchTree {
    pub fn new(cell: &Cell, items: impl Iterator<Item = (usize, Vec3)>) -> Self {
        fn arrange(nodes: &mut [Node]) {
            if nodes.is_empty() {
                return;
            }
            let bounds = Bounds::around(nodes.iter().map(|node| node.position));
            let axis = (0..3).max_by(|&a, &b| bounds.size()[a].total_cmp(&bounds.size()[b])).unwrap_or(0);
            let order = |a: &Node, b: &Node| a.position[axis].total_cmp(&b.position[axis]).then(a.item.cmp(&b.item));
            let (lower, root, upper) = nodes.select_nth_unstable_by(nodes.len() / 2, order);
            root.bounds = bounds;
            arrange(lower);
            arrange(upper);
        }
        let images = Images::new(cell);
        let node = |(item, at)| Node { item, position: images.centred(at), present: true, bounds: Bounds::EMPTY };
        let mut nodes: Vec<Node> = items.map(node).collect();
        arrange(&mut nodes);
        Self { images, nodes }
    }

    pub fn places(&self) -> impl Iterator<Item = (usize, Place)> {
        self.nodes.iter().enumerate().map(|(place, node)| (node.item, Place(place)))
    }

    pub fn remove(&mut self, Place(place): Place) {
        self.nodes[place].present = false;
        self.tighten(0..self.nodes.len(), place);
    }

    fn tighten(&mut self, range: Range<usize>, place: usize) {
        let (root, [lower, upper]) = (middle(&range), sides(&range));
        if place != root {
            self.tighten(if place < root { lower.clone() } else { upper.clone() }, place);
        }
        let own = Bounds::around(self.nodes[root].present.then_some(self.nodes[root].position));
        self.nodes[root].bounds = own.union(self.bounds(&lower)).union(self.bounds(&upper));
    }

    fn bounds(&self, range: &Range<usize>) -> Bounds {
        if range.is_empty() { Bounds::EMPTY } else { self.nodes[middle(range)].bounds }
    }

    /// Visits the items that have an image within reach of `centre`, roughly the nearest first. `visit` gets an item,
    /// its place and its distance, and returns the reach from then on.
    pub fn search(&self, centre: Vec3, mut visit: impl FnMut(usize, Place, f64) -> f64) {
        let (all, mut reach) = (0..self.nodes.len(), f64::INFINITY);
        let centre = self.images.centred(centre);
        for &shift in [Vec3::ZERO].iter().chain(self.images.translations()) {
            self.descend(all.clone(), centre + shift, &mut reach, &mut visit);
        }
    }

    fn descend(
        &self,
        range: Range<usize>,
        centre: Vec3,
        reach: &mut f64,
        visit: &mut impl FnMut(usize, Place, f64) -> f64,
    ) {
        let gap = |range: &Range<usize>| self.bounds(range).gap_squared(Bounds { low: centre, high: centre });
        if gap(&range) >= *reach * *reach {
            return;
        }
        let (root, [lower, upper]) = (middle(&range), sides(&range));
        let (near, far) = if gap(&lower) <= gap(&upper) { (lower, upper) } else { (upper, lower) };
        self.descend(near, centre, reach, visit);
        let distance = (self.nodes[root].position - centre).norm();
        if self.nodes[root].present && distance < *reach {
            *reach = visit(self.nodes[root].item, Place(root), distance);
        }
        self.descend(far, centre, reach, visit);
    }
}
