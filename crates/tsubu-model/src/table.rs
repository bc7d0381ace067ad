//! Functions known at evenly spaced points.

use crate::Dual;

/// Cubic pieces with a continuous slope, which go on as straight lines beyond both ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    start: f64,
    spacing: f64,
    values: Vec<f64>,
    /// Per spacing.
    slopes: Vec<f64>,
}

impl Table {
    /// The constructors panic on fewer values than this.
    pub const FEWEST_POINTS: usize = 2;

    /// Slopes from central differences over five points, or as many as there are, as LAMMPS takes them.
    pub fn five_point(start: f64, spacing: f64, values: Vec<f64>) -> Self {
        let (y, last) = (&values, values.len() - 1);
        let slope = |k: usize| match k.min(last - k) {
            0 if k == 0 => y[1] - y[0],
            0 => y[k] - y[k - 1],
            1 => 0.5 * (y[k + 1] - y[k - 1]),
            _ => (y[k - 2] - y[k + 2] + 8.0 * (y[k + 1] - y[k - 1])) / 12.0,
        };
        Self { start, spacing, slopes: (0..=last).map(slope).collect(), values }
    }

    /// The cubic spline, whose curvature is continuous too. Its end slopes are those of the first and last interval.
    pub fn spline(start: f64, spacing: f64, values: Vec<f64>) -> Self {
        let mut table = Self::five_point(start, spacing, values);
        let (y, slopes) = (&table.values, &mut table.slopes);
        let last = y.len() - 1;
        // Solves s[k − 1] + 4 s[k] + s[k + 1] = 3 (y[k + 1] − y[k − 1]) by elimination.
        let mut upper = vec![0.0; last];
        for k in 1..last {
            upper[k] = 1.0 / (4.0 - upper[k - 1]);
            slopes[k] = (3.0 * (y[k + 1] - y[k - 1]) - slopes[k - 1]) * upper[k];
        }
        for k in (1..last).rev() {
            slopes[k] -= upper[k] * slopes[k + 1];
        }
        table
    }

    /// The spline through rows of abscissa and value, if there are enough and they rise evenly.
    pub fn through(rows: &[[f64; 2]]) -> Option<Self> {
        let [[start, _], .., [end, _]] = *rows else { return None };
        let spacing = (end - start) / (rows.len() - 1) as f64;
        let is_even = (0..).zip(rows).all(|(k, row)| (row[0] - start - f64::from(k) * spacing).abs() < 0.01 * spacing);
        is_even.then(|| Self::spline(start, spacing, rows.iter().map(|row| row[1]).collect()))
    }

    /// The spline through one whole period of values, of which the last is not the first again.
    pub fn periodic(start: f64, spacing: f64, values: &[f64]) -> Self {
        // A spline forgets its ends by a factor of 3.7 with each point.
        const MARGIN: usize = 32;
        let n = values.len();
        let wrapped = (0..n + 2 * MARGIN).map(|k| values[(k + MARGIN * (n - 1)) % n]).collect();
        Self::spline(start - MARGIN as f64 * spacing, spacing, wrapped)
    }

    pub fn start(&self) -> f64 {
        self.start
    }

    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    pub fn end(&self) -> f64 {
        self.start + self.spacing * (self.values.len() - 1) as f64
    }

    /// Each piece's coefficients, constant first, in the share of the spacing that lies behind.
    pub fn cubics(&self) -> impl Iterator<Item = [f64; 4]> {
        (0..self.values.len() - 1).map(|k| self.cubic(k))
    }

    fn cubic(&self, k: usize) -> [f64; 4] {
        let (rise, before, after) = (self.values[k + 1] - self.values[k], self.slopes[k], self.slopes[k + 1]);
        [self.values[k], before, 3.0 * rise - 2.0 * before - after, before + after - 2.0 * rise]
    }

    pub fn at(&self, x: Dual) -> Dual {
        let (position, last) = ((x.value - self.start) / self.spacing, self.values.len() - 1);
        let inside = position.clamp(0.0, last as f64);
        let k = (inside as usize).min(last - 1);
        let (t, [constant, before, square, cube]) = (inside - k as f64, self.cubic(k));
        let slope = before + t * (2.0 * square + 3.0 * t * cube);
        let value = constant + t * (before + t * (square + t * cube));
        x.chain(value + slope * (position - inside), slope / self.spacing)
    }
}
