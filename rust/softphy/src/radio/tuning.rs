//! The option that makes a receiver take every channel of a wide stream.

crate::options! {
    /// Where a stream lies in the spectrum.
    pub struct Tuning {}
    options {
        /// The frequency in hertz that the stream is centred on, to receive every channel inside it.
        /// With 0 there is one channel, at 0 Hz.
        center_freq: f64 = 0.0 => hertz(),
    }
}
