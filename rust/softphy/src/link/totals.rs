//! What a link counts, besides packets delivered, acknowledged and failed.

use crate::Counters;

macro_rules! totals {
    ($($name:ident),+ $(,)?) => {
        #[derive(Debug, Default)]
        pub(super) struct Totals {
            $(pub $name: u64),+
        }

        impl Totals {
            pub fn counters(&self) -> Counters {
                vec![$((stringify!($name), self.$name)),+]
            }
        }
    };
}

totals!(
    packets_accepted,
    packets_refused,
    frames_sent,
    bytes_sent,
    control_frames_sent,
    blocks_resent,
    repair_bytes_sent,
    postambles_sent,
    timeouts,
    sessions,
    frames_received,
    frames_damaged,
    frames_ignored,
    blocks_repaired,
    crc_failures,
);
