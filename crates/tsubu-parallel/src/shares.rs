//! Ways to cut a range into consecutive parts.

use std::ops::Range;

/// Part `part` of `0..len` in `parts` nearly equal parts.
pub fn share(len: usize, parts: usize, part: usize) -> Range<usize> {
    len * part / parts..len * (part + 1) / parts
}

/// Where each of `parts` parts ends, such that their summed costs are as equal as whole items allow.
pub fn balanced_ends(costs: &[f64], parts: usize) -> Vec<usize> {
    let total: f64 = costs.iter().sum();
    let (mut end, mut sum) = (0, 0.0);
    (1..=parts)
        .map(|part| {
            while end < costs.len() && (part == parts || sum + 0.5 * costs[end] <= total * part as f64 / parts as f64) {
                sum += costs[end];
                end += 1;
            }
            end
        })
        .collect()
}

/// The parts of a slice that end at `ends`, each with the index at which it starts.
pub fn split_at_ends<T>(
    mut rest: &mut [T],
    ends: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = (usize, &mut [T])> {
    let mut start = 0;
    ends.into_iter().map(move |end| {
        let part;
        (part, rest) = std::mem::take(&mut rest).split_at_mut(end - start);
        (std::mem::replace(&mut start, end), part)
    })
}
