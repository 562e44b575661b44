//! Where the addresses lie in an 802.15.4 MAC header, which the postamble repeats and `mac` parses.

// The frame control field.
pub(crate) const PAN_COMPRESSED: u16 = 1 << 6;
pub(crate) const NO_SEQUENCE: u16 = 1 << 8;
pub(crate) const DESTINATION_MODE_AT: u32 = 10;
pub(crate) const VERSION_AT: u32 = 12;
pub(crate) const SOURCE_MODE_AT: u32 = 14;

pub(crate) const VERSION_2015: u16 = 2;
pub(crate) const SHORT_MODE: u16 = 2;
pub(crate) const EXTENDED_MODE: u16 = 3;

/// The length of the address whose mode stands at bit `mode_at`, unless that mode is reserved.
pub(crate) fn address_bytes(control: u16, mode_at: u32) -> Option<usize> {
    match control >> mode_at & 3 {
        0 => Some(0),
        SHORT_MODE => Some(2),
        EXTENDED_MODE => Some(8),
        _ => None,
    }
}

fn is_of_2015(control: u16) -> bool {
    control >> VERSION_AT & 3 == VERSION_2015
}

/// Whether a PAN identifier stands before the destination, and before the source.
pub(crate) fn pans(control: u16, destination_bytes: usize, source_bytes: usize) -> (bool, bool) {
    let compressed = control & PAN_COMPRESSED != 0;
    if !is_of_2015(control) {
        return (destination_bytes > 0, source_bytes > 0 && !compressed);
    }
    match (destination_bytes, source_bytes) {
        (0, 0) => (compressed, false),
        (0, _) => (false, !compressed),
        (_, 0) | (8, 8) => (!compressed, false),
        _ => (true, !compressed),
    }
}

/// The low 16 bits of the destination and the source, as far as `header` has them. The frame need not
/// be of a kind that can be parsed.
pub(crate) fn short_addresses(header: &[u8]) -> [Option<u16>; 2] {
    let word = |at: usize| Some(u16::from_le_bytes(*header.get(at..)?.first_chunk()?));
    let control = word(0).unwrap_or(0);
    let [to_bytes, from_bytes] =
        [DESTINATION_MODE_AT, SOURCE_MODE_AT].map(|at| address_bytes(control, at).unwrap_or(0));
    let (to_pan, from_pan) = pans(control, to_bytes, from_bytes);
    let has_sequence = !is_of_2015(control) || control & NO_SEQUENCE == 0;
    let to_at = 2 + usize::from(has_sequence) + 2 * usize::from(to_pan);
    let from_at = to_at + to_bytes + 2 * usize::from(from_pan);
    [(to_at, to_bytes), (from_at, from_bytes)].map(|(at, bytes)| word(at).filter(|_| bytes > 0))
}
