//! The checksum that ends a PSDU.

use crate::status::{Result, guard};
use softphy::frame::Phy;

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    extern "Rust" {
        fn with_fcs(phy: &str, frame: &[u8]) -> Result<Vec<u8>>;
    }
}

fn with_fcs(phy: &str, frame: &[u8]) -> Result<Vec<u8>> {
    guard(|| {
        let mut psdu = frame.to_vec();
        phy.parse::<Phy>()?.fcs().append(&mut psdu);
        Ok(psdu)
    })
}
