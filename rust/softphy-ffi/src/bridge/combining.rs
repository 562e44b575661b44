//! The soft combiner.

use crate::options::Options;
use crate::status::{Result, guard};
use softphy::frame::{Hint, Phy};
use softphy::link::combining::{self, Config, Reception};

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    /// A frame that is whole. Its symbols are as sure as a hint can say.
    struct CombinedFrame {
        psdu: Vec<u8>,
        repaired: bool,
        copies: usize,
        hints: Vec<u8>,
        hint_bits: usize,
        fcs_bytes: usize,
    }

    struct CombinerCounter {
        name: String,
        value: u64,
    }

    extern "Rust" {
        type Combiner;

        fn new_combiner(phy: &str, options: &str) -> Result<Box<Combiner>>;
        /// Hints and LLRs may be empty. A `hint_bits` of 0 is the radio's, and a negative `source` is unknown.
        fn push(
            self: &mut Combiner,
            psdu: &[u8],
            hints: &[u8],
            hint_bits: usize,
            llrs: &[f32],
            source: i64,
            now_s: f64,
        ) -> Result<Vec<CombinedFrame>>;
        fn counters(self: &Combiner) -> Vec<CombinerCounter>;
    }
}

struct Combiner {
    phy: Phy,
    inner: combining::Combiner,
}

fn new_combiner(phy: &str, options: &str) -> Result<Box<Combiner>> {
    guard(|| {
        let phy = phy.parse()?;
        let (mut config, mut options) = (Config::new(phy), Options::split(options)?);
        options.read("budget", &mut config.budget)?;
        options.read("timeout", &mut config.timeout_s)?;
        options.read("capacity", &mut config.capacity)?;
        options.read("single", &mut config.single)?;
        options.finish()?;
        let inner = combining::Combiner::new(config)?;
        Ok(Box::new(Combiner { phy, inner }))
    })
}

impl Combiner {
    fn push(
        &mut self,
        psdu: &[u8],
        hints: &[u8],
        hint_bits: usize,
        llrs: &[f32],
        source: i64,
        now_s: f64,
    ) -> Result<Vec<ffi::CombinedFrame>> {
        guard(|| {
            let own_bits = self.phy.hint_bits();
            let hint_bits = if hint_bits == 0 { own_bits } else { hint_bits };
            let (mut reception, parsed);
            reception = Reception::new(psdu);
            if !hints.is_empty() {
                parsed = Hint::parse(hints, hint_bits, psdu.len())?;
                reception = reception.with_hints(&parsed, hint_bits);
            }
            if !llrs.is_empty() {
                reception = reception.with_llrs(llrs);
            }
            if let Ok(source) = usize::try_from(source) {
                reception = reception.with_source(source);
            }
            let frame = |whole: combining::Combined| ffi::CombinedFrame {
                hints: vec![Hint::SURE.value(); 8 * whole.psdu.len() / own_bits],
                hint_bits: own_bits,
                fcs_bytes: self.phy.fcs().bytes(),
                repaired: whole.repaired,
                copies: whole.copies,
                psdu: whole.psdu,
            };
            Ok(Vec::from_iter(
                self.inner.push(reception, now_s)?.map(frame),
            ))
        })
    }

    fn counters(&self) -> Vec<ffi::CombinerCounter> {
        let counter = |(name, value): (&str, u64)| ffi::CombinerCounter {
            name: name.to_owned(),
            value,
        };
        self.inner.counters().into_iter().map(counter).collect()
    }
}
