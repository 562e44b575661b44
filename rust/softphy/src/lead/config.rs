//! The receiver's settings, beyond those of the radio.

use super::DEFAULT_MISPREDICTION;
use super::cipher::Key;
use super::extractor::Rule;

crate::choice_options!(Rule);

crate::options! {
    /// What a [`receiver`](super::receiver) has beyond the radio's settings.
    pub struct Config {
        /// The user's own keys, up to 64. Each link takes the one that decrypts it.
        keys: Vec<Key> = Vec::new(),
    }
    options {
        /// The share of pilots that may be wrong. It also sets how strong a prior a pilot is.
        misprediction: f64 = DEFAULT_MISPREDICTION => between(0.0, 0.5),
        /// How pilots are chosen.
        rule: Rule = Rule::default(),
        /// Whether to help the headers of standard frames too, whose senders know nothing of LEAD.
        standard_frames: bool = true,
        /// How many links are remembered. With 0, LEAD frames are decoded without pilots.
        max_links: usize = 256 => range(0.0, 4096.0),
    }
}
