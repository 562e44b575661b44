//! The OFDM radio, over a channel whose SNR changes from frame to frame.

use crate::Random;
use crate::channel::{add_burst, add_noise};
use rand::RngExt;
use rand_distr::StandardNormal;
use softphy::frame::SoftFrame;
use softphy::lead::{self, Key};
use softphy::phy::ieee80211::{Mcs, Rx, RxConfig};
use softphy::phy::{Receiver, Transmitter};
use softphy::radio::{IEEE80211, LEAD, Radio, Settings};
use softphy::{Result, Sample};

/// The rate of most experiments, here as in the paper.
pub(super) const RATE: Mcs = Mcs::Qam16_1_2;
/// The standard deviation of a frame's SNR.
pub(super) const FADING_DB: f64 = 2.0;
const QUIET_SAMPLES: usize = 160;

pub(super) fn radio(with_lead: bool) -> &'static Radio {
    if with_lead { &LEAD } else { &IEEE80211 }
}

pub(super) fn transmitter(with_lead: bool, mcs: Mcs) -> Result<Box<dyn Transmitter>> {
    let (radio, settings) = (
        radio(with_lead),
        Settings::new().with("encoding", mcs.encoding()),
    );
    radio.new_tx(radio.sample_rate(&settings)?, &settings)
}

/// Without pilots it decodes standard frames just as the plain receiver does.
pub(super) fn receiver(with_pilots: bool, keys: &[Key]) -> Result<Rx> {
    let mut config = lead::Config::default();
    config.keys = keys.to_vec();
    if !with_pilots {
        config.max_links = 0;
    }
    lead::receiver(RxConfig::default(), config)
}

pub(super) fn fade(burst: &[Sample], mean_snr_db: f64, random: &mut Random) -> Vec<Sample> {
    let mut air = vec![Sample::ZERO; burst.len() + 2 * QUIET_SAMPLES];
    add_burst(
        &mut air,
        QUIET_SAMPLES,
        burst,
        FADING_DB * random.sample::<f64, _>(StandardNormal),
    );
    add_noise(random, &mut air, -mean_snr_db);
    air
}

/// What `rx` makes of `psdu`, if it finds a frame of that length in `air`.
pub(super) fn hear(rx: &mut Rx, air: &[Sample], psdu: &[u8]) -> Option<SoftFrame> {
    rx.receive_all(air)
        .into_iter()
        .find(|frame| frame.psdu.len() == psdu.len())
}
