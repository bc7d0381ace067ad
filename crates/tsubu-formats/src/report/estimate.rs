//! A measured number, with as many digits as its error leaves it.

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub error: Option<f64>,
}

impl Estimate {
    /// The value and the error, to two digits of the error. Without one that exceeds rounding, the value has six.
    pub fn digits(self) -> (String, Option<String>) {
        let Self { value, error } = self;
        let error = error.filter(|&error| error > 1e-12 * value.abs());
        let decimals = error.map_or(5.0 - value.abs().log10().floor(), |error| 1.0 - error.log10().floor());
        let decimals = decimals.clamp(0.0, 12.0) as usize;
        (format!("{value:.decimals$}"), error.map(|error| format!("{error:.decimals$}")))
    }
}
