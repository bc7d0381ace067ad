//! The mean of a series with its error, and the slope of one, in constant memory.

/// When there are so many blocks, neighbours are joined.
const MOST_BLOCKS: usize = 16;
const FEWEST_BLOCKS: usize = 4;

/// The sums of a series over blocks of equal length. Long blocks are independent even where the values are not.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    count: f64,
    /// The last may be incomplete.
    sums: Vec<f64>,
}

impl Blocks {
    /// The inverse of [`Self::to_numbers`].
    pub fn from_numbers(numbers: &[f64]) -> Self {
        numbers.split_first().map(|(&count, sums)| Self { count, sums: sums.to_vec() }).unwrap_or_default()
    }

    /// For a checkpoint.
    pub fn to_numbers(&self) -> Vec<f64> {
        [&[self.count], &self.sums[..]].concat()
    }

    fn length(&self) -> f64 {
        (self.count as u64).div_ceil(MOST_BLOCKS as u64).next_power_of_two() as f64
    }

    pub fn add(&mut self, value: f64) {
        let (index, length) = (self.count, self.length());
        self.count += 1.0;
        if self.length() > length {
            self.sums = self.sums.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
        let block = (index / self.length()) as usize;
        self.sums.resize(block + 1, 0.0);
        self.sums[block] += value;
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0.0).then(|| self.sums.iter().sum::<f64>() / self.count)
    }

    /// The standard error of the mean, from the scatter of the complete blocks.
    pub fn error(&self) -> Option<f64> {
        let complete = self.sums.get(..(self.count / self.length()) as usize)?;
        let (blocks, total) = (complete.len() as f64, complete.iter().sum::<f64>());
        let scatter: f64 = complete.iter().map(|sum| (sum - total / blocks).powi(2)).sum();
        (complete.len() >= FEWEST_BLOCKS).then(|| (scatter / (blocks * (blocks - 1.0))).sqrt() / self.length())
    }
}

/// A least-squares line, updated point by point about the running means so that nothing large cancels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line {
    count: f64,
    /// It is taken off every y.
    first_y: f64,
    mean_x: f64,
    mean_y: f64,
    /// Sums of the products of deviations from the means.
    xx: f64,
    xy: f64,
}

impl Line {
    /// The inverse of [`Self::to_numbers`].
    pub fn from_numbers(numbers: &[f64]) -> Self {
        let [count, first_y, mean_x, mean_y, xx, xy] = numbers.try_into().unwrap_or_default();
        Self { count, first_y, mean_x, mean_y, xx, xy }
    }

    /// For a checkpoint.
    pub fn to_numbers(self) -> Vec<f64> {
        vec![self.count, self.first_y, self.mean_x, self.mean_y, self.xx, self.xy]
    }

    pub fn add(&mut self, x: f64, y: f64) {
        if self.count == 0.0 {
            self.first_y = y;
        }
        let (dx, y) = (x - self.mean_x, y - self.first_y);
        self.count += 1.0;
        self.mean_x += dx / self.count;
        self.mean_y += (y - self.mean_y) / self.count;
        self.xx += dx * (x - self.mean_x);
        self.xy += dx * (y - self.mean_y);
    }

    pub fn slope(self) -> Option<f64> {
        (self.count >= 3.0 && self.xx > 0.0).then(|| self.xy / self.xx)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_see_through_correlation() {
        // Sixteen independent values of ±1, each repeated 64 times, have the error of sixteen values.
        let mut blocks = Blocks::default();
        (0..1024).for_each(|row| blocks.add(if row / 64 % 2 == 0 { 6.0 } else { 4.0 }));
        assert_eq!(blocks.mean(), Some(5.0));
        assert!((blocks.error().unwrap() - (1.0_f64 / 15.0).sqrt()).abs() < 1e-12);
    }

    #[test]
    fn a_small_slope_survives_a_large_offset() {
        let mut line = Line::default();
        (0..1000).map(f64::from).for_each(|time| line.add(1e6 + time, -1e9 + 1e-3 * time));
        assert!((line.slope().unwrap() - 1e-3).abs() < 1e-8);
    }
}
