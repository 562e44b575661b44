//! Well-formed inputs that several targets start from.

/// A data frame of 802.11, and one under CCMP or TKIP.
pub const WIFI_HEADS: [&[u8]; 2] = [
    b"\x08\x00\0\0target\x02ource\x02bssid\0\0\xaa\xaa\x03\0\0\0\x08\0",
    b"\x88\x41\0\0target\x02ource\x02bssid\0\0\0\0\x01\0\0\x20\0\0\0\0",
];
pub const KEYS: [&str; 2] = [
    "ccmp:000102030405060708090a0b0c0d0e0f",
    "tkip:000102030405060708090a0b0c0d0e0f",
];

pub const SIGMF: &str = r#"{"global": {"core:datatype": "ci16_le", "core:sample_rate": 4e6,
"core:version": "1.2.0", "core:num_channels": 1, "core:offset": 10, "core:trailing_bytes": 2,
"core:dataset": "a.sigmf-data", "core:extensions": [{"name": "x", "optional": false}]},
"captures": [{"core:sample_start": 10, "core:frequency": 2405e6, "core:header_bytes": 4,
"core:datetime": "2026-03-01T12:00:00.25Z"}, {"core:sample_start": 14, "core:global_index": 90}],
"annotations": [{"core:sample_start": 12, "core:sample_count": 18446744073709551600}]}"#;
