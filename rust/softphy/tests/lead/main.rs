//! LEAD, and the LDPC and Spinal codes.

mod codes;
mod extractor;
mod radio;

use softphy_pcap::traffic::{self, Timed};
use std::path::{Path, PathBuf};

/// A file of the shared material, if that is here.
fn shared(name: &str) -> Option<PathBuf> {
    Some(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../../shared")
            .join(name),
    )
    .filter(|path| path.exists())
}

fn real_trace(name: &str) -> Option<Vec<Timed>> {
    shared(&format!("traffic/{name}")).map(|path| traffic::read(&path, usize::MAX).unwrap())
}
