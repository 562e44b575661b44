//! A link as keywords describe it, with its access to the channel. The block and Python wrap this.

use super::config::{LinkConfig, Scheme};
use super::end::{Link, Transmit};
use crate::mac::{Csma, CsmaConfig};
use crate::options::Reader;
use crate::radio::{Radio, Settings};
use crate::{Counters, Error, Result, seed_for};

/// A [`Link`], and the [`Csma`] that it waits for if the setting `csma` is on.
pub struct Station {
    /// Everything but polling and counters goes straight to it.
    pub link: Link,
    csma: Option<Csma>,
    is_busy: bool,
}

fn short_address(name: &'static str, value: i64) -> Result<u16> {
    let refusal = |_| Error::parameter(name, format!("{value} does not fit 16 bits"));
    u16::try_from(value).map_err(refusal)
}

impl Station {
    /// `settings` are the fields of [`LinkConfig`] and [`CsmaConfig`] by name, `csma`, and `network`
    /// for `pan`. The peer tells a restart by the seed, so `default_seed` should be random.
    pub fn new(
        scheme: Scheme,
        radio: &'static Radio,
        address: i64,
        peer: i64,
        settings: &Settings,
        default_seed: u64,
    ) -> Result<Self> {
        let (address, peer) = (
            short_address("address", address)?,
            short_address("peer", peer)?,
        );
        let mut config = LinkConfig::for_radio(scheme, radio, address, peer);
        let mut options = Reader::new(settings);
        options.read("adapt_radio", &mut config.adapt_radio)?;
        if config.adapt_radio {
            config = config.adapting_radio();
        }
        config.seed = default_seed;
        options.read("seed", &mut config.seed)?;
        options.read("pan", &mut config.pan)?;
        options.read("network", &mut config.pan)?;
        options.read("max_psdu_bytes", &mut config.max_psdu_bytes)?;
        options.read("bit_rate", &mut config.bit_rate)?;
        options.read("round_frames", &mut config.round_frames)?;
        options.read("give_up_seconds", &mut config.give_up_seconds)?;
        options.read("half_duplex", &mut config.half_duplex)?;
        options.read("hint_threshold", &mut config.hint_threshold)?;
        options.read("fragment_bytes", &mut config.fragment_bytes)?;

        let (mut has_csma, mut csma) = (false, CsmaConfig::for_radio(radio));
        // Ends that were given one seed must still back off differently.
        csma.seed = seed_for(config.seed, address.into());
        options.read("csma", &mut has_csma)?;
        options.read("slot_seconds", &mut csma.slot_seconds)?;
        options.read("min_exponent", &mut csma.min_exponent)?;
        options.read("max_exponent", &mut csma.max_exponent)?;
        options.read("patience_seconds", &mut csma.patience_seconds)?;
        let csma = Csma::new(csma)?;
        options.finish()?;
        Ok(Self {
            link: Link::new(config)?,
            csma: has_csma.then_some(csma),
            is_busy: false,
        })
    }

    /// Notes what carrier sense says from now on.
    pub fn set_busy(&mut self, is_busy: bool) {
        self.is_busy = is_busy;
    }

    /// See [`Link::poll`].
    pub fn poll(&mut self, now: f64) -> Result<Option<Vec<u8>>> {
        self.link.refuse_if_adapting()?;
        Ok(self.poll_frame(now)?.map(|frame| frame.psdu))
    }

    /// See [`Link::poll_frame`].
    pub fn poll_frame(&mut self, now: f64) -> Result<Option<Transmit>> {
        match &mut self.csma {
            Some(csma) => self.link.poll_frame_with_csma(now, csma, self.is_busy),
            None => self.link.poll_frame(now),
        }
    }

    /// When polling next has work. None until a packet or frame comes.
    pub fn next_poll(&self) -> Option<f64> {
        let backoff = self.csma.as_ref().and_then(Csma::next_poll);
        backoff.or_else(|| self.link.next_poll())
    }

    /// The totals of the link and of its CSMA.
    pub fn counters(&self) -> Counters {
        let access = self.csma.iter().flat_map(Csma::counters);
        self.link.counters().into_iter().chain(access).collect()
    }
}
