//! What messages cost, for choices and predictions.

use std::fmt;

/// A rank sends one message after another, and computes nothing meanwhile.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// Seconds for each message.
    pub latency: f64,
    /// Bytes per second, for each rank.
    pub bandwidth: f64,
}

impl Network {
    pub fn seconds(self, messages: f64, bytes: f64) -> f64 {
        messages * self.latency + bytes / self.bandwidth
    }
}

impl fmt::Display for Network {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.1} us a message and {:.2} GB/s a rank", 1e6 * self.latency, 1e-9 * self.bandwidth)
    }
}
