//! Scales with round ticks.

/// Maps a range of values to one of pixels.
pub struct Axis {
    pub low: f64,
    pub high: f64,
    pub pixels: [f64; 2],
}

impl Axis {
    /// With `margin` of the range to spare at each end, but from zero if it starts just above that.
    pub fn around(values: impl Iterator<Item = f64>, margin: f64, pixels: [f64; 2]) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let size = low.abs().max(high.abs());
        let spare = match high - low {
            _ if size < 1e-200 => 1.0,
            range if range <= 1e-10 * size => 0.01 * size,
            range => margin * range,
        };
        Self { low: if (0.0..=0.02 * high).contains(&low) { 0.0 } else { low - spare }, high: high + spare, pixels }
    }

    pub fn at(&self, value: f64) -> f64 {
        self.pixels[0] + (value - self.low) / (self.high - self.low) * (self.pixels[1] - self.pixels[0])
    }

    /// No more than `most` intervals, of 1, 2 or 5 times a power of ten.
    pub fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most;
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|k| k * power).into_iter().find(|&step| step >= least).unwrap_or(10.0 * power);
        let (size, order) = (self.low.abs().max(self.high.abs()), (step.log10() + 1e-9).floor());
        let label = |value: f64| match size {
            _ if value == 0.0 => "0".into(),
            1e-3..1e7 => format!("{value:.0$}", (-order).max(0.0) as usize),
            _ => format!("{value:.0$e}", (value.abs().log10() + 1e-9 - order).max(0.0) as usize),
        };
        let numbers = (self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64;
        numbers.take(20).map(|k| k as f64 * step).map(|value| (value, label(value).replace('-', "−"))).collect()
    }
}
