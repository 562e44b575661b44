//! What a link made of one damaged frame, for those who want to watch.

use super::chunks::runs;
use super::receive_window::ReceiveWindow;
use super::reception::SoftByte;
use super::request::Request;
use std::ops::Range;

/// The receiver's view of a damaged frame that carried a block. Ranges count bytes of its PSDU.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The bytes that have a hint below the threshold.
    pub doubted: Vec<Range<usize>>,
    /// The bytes that the receiver asks for again.
    pub requested: Vec<Range<usize>>,
    /// The parity that it asks for instead.
    pub parity_bytes: usize,
}

/// A damaged frame that carried a block.
pub(super) struct DamagedFrame {
    pub psdu: Vec<SoftByte>,
    pub number: u32,
    /// Where the block's body and check lie.
    pub image: [Range<usize>; 2],
}

impl DamagedFrame {
    pub fn damage(&self, window: &ReceiveWindow, threshold: u8) -> Damage {
        let request = window.request(self.number);
        let mut requested = vec![request == Request::Whole; self.psdu.len()];
        let image: Vec<usize> = self.image.iter().cloned().flatten().collect();
        let repeated = window.repeated(&request).into_iter().flatten();
        repeated
            .filter_map(|at| image.get(at))
            .for_each(|&at| requested[at] = true);
        Damage {
            doubted: runs(self.psdu.iter().map(|byte| byte.grade < threshold)),
            requested: runs(requested),
            parity_bytes: match request {
                Request::Parity(_) | Request::LaneParity(..) => window.answer_bytes(&request),
                _ => 0,
            },
        }
    }
}
