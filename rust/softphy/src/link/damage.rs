//! What a link made of one damaged frame, for those who want to watch.

use super::chunks::runs;
use super::heard::SoftByte;
use super::mac::{Layout, TAG_BYTES};
use super::receive_window::ReceiveWindow;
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

impl Damage {
    pub(super) fn of(
        psdu: &[SoftByte],
        number: u32,
        window: &ReceiveWindow,
        layout: &Layout,
        threshold: u8,
    ) -> Self {
        let request = window.request(number);
        let mut requested = vec![request == Request::Whole; psdu.len()];
        let fcs_at = psdu.len() - layout.fcs.bytes();
        let image: Vec<usize> = (layout.body_at()..fcs_at - TAG_BYTES)
            .chain(fcs_at..psdu.len())
            .collect();
        let repeated = window.repeated(&request).into_iter().flatten();
        repeated
            .filter_map(|at| image.get(at))
            .for_each(|&at| requested[at] = true);
        Self {
            doubted: runs(psdu.iter().map(|byte| byte.grade < threshold)),
            requested: runs(requested),
            parity_bytes: match request {
                Request::Parity(wanted) => wanted.len(),
                _ => 0,
            },
        }
    }
}
