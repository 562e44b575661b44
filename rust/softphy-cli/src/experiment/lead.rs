//! The options of `softphy experiment lead`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use softphy::lead::Key;
use softphy_pcap::traffic;
use softphy_sim::experiment::lead::{self, Trace};
use softphy_sim::experiment::{Lab, Report};

const SYNTHETIC_FRAMES: usize = 3000;
/// Bounds the memory that a capture takes.
const MAX_FRAMES: usize = 50_000;

#[derive(clap::Args, Debug, Default)]
pub struct Args {
    /// An 802.11 or Ethernet capture, of which the first 50,000 data frames count [default: synthetic traffic]
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
    /// Temporal keys of your own capture, each as ccmp:HEX or tkip:HEX
    // Parsed later, since clap would repeat a malformed key in its message.
    #[arg(long, value_name = "KEY", num_args = 1.., requires = "pcap")]
    key: Vec<String>,
}

impl Args {
    pub fn run(&self, lab: &Lab) -> Result<Report> {
        let keys = self.key.iter().map(|key| key.parse());
        let keys = keys.collect::<softphy::Result<Vec<Key>>>()?;
        let (source, frames) = match &self.pcap {
            None => (
                "synthetic (give --pcap for a real trace)".into(),
                traffic::synthetic(SYNTHETIC_FRAMES),
            ),
            Some(path) => {
                let frames = traffic::read(path, MAX_FRAMES);
                let frames = frames.with_context(|| format!("cannot replay {}", path.display()))?;
                (format!("the capture {}", path.display()), frames)
            }
        };
        let mut trace = Trace::new(&source, &frames);
        trace.keys = &keys;
        Ok(lead::run(lab, trace)?)
    }
}
