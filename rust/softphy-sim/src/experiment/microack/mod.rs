//! The experiments of J. Zhang et al., *Frame Retransmissions Considered Harmful*, MobiCom 2012.

mod analysis;
mod faults;
mod feedback;
mod frames;
mod goodput;
mod network;
mod overhead;
mod pilots;
mod schemes;

use super::rates::threshold_db;
use super::{Lab, Report, pairs};
use softphy::Result;

/// The feedback delay that the paper measured.
const DELAY_US: f64 = 17.5;
/// At 24 Mbit/s this damages about half of all long frames.
const LOSSY_DB: f64 = 7.25;
const US_PER_SECOND: f64 = 1e6;

const METHOD: [&str; 3] = [
    "Everything is simulated, as waveforms through this project's radios; nothing is recorded. \
     Unless faults or the network are named, the channels have white noise and carrier offsets of up to 100 kHz, \
     like the paper's cabled link.",
    "Forward SNR is signal power over the noise in 20 MHz. Feedback SNR is a chip's energy over \
     the noise density: the SNR in 500 kHz, 3 dB more than that in the 1 MHz channel. In the \
     closed loop the two are equal, and the feedback delay is 17.5 us unless it is varied.",
    "All schemes have 802.11g's timing and backoff, seven attempts, and no list decoding. 802.11g \
     and PPR send their frames as waveforms, but their ACKs only cost time and are never lost. PPR \
     finds damage by the pilots' CRCs, as in the paper, and has no postamble, which the paper \
     found better. Goodput of micro-ACK is reduced by 5% for its band.",
];

/// Runs them all.
pub fn run(lab: &Lab) -> Result<Report> {
    let mut report = lab.report("microack", "Micro-ACK: retransmission inside the frame");
    report.method.extend(METHOD.map(String::from));
    network::run(lab, &mut report)?;
    analysis::table_1(&mut report);
    analysis::figure_5(&mut report)?;
    overhead::against_model(lab, &mut report)?;
    feedback::word_errors(lab, &mut report)?;
    pilots::side_channel(lab, &mut report)?;
    pilots::cost(lab, &mut report)?;
    goodput::against_snr(lab, &mut report)?;
    goodput::against_faults(lab, &mut report)?;
    goodput::recovery_latency(lab, &mut report)?;
    overhead::against_delay(lab, &mut report)?;
    faults::soak(lab, &mut report)?;
    Ok(report)
}
