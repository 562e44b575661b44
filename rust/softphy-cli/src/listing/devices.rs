//! The summary of who was heard.

use softphy_decode::{Device, Devices};

use super::table::quoted_ssid;
use crate::messages::count;

const HEADINGS: [&str; 11] = [
    "device",
    "radio",
    "ch",
    "network",
    "valid",
    "damaged",
    "repaired",
    "retries",
    "loss",
    "RSSI dBFS",
    "SNR dB",
];
/// The busiest are listed, so that the summary fits a screen or two.
const MAX_LISTED: usize = 100;

fn row(device: &Device) -> [String; HEADINGS.len()] {
    let or_dash = |text: Option<String>| text.filter(|it| !it.is_empty()).unwrap_or("-".into());
    let channels: Vec<_> = device.channels.iter().map(u32::to_string).collect();
    let at_least = if device.has_long_gaps { ">=" } else { "" };
    let level = |db: f64| or_dash(db.is_finite().then(|| format!("{db:.1}")));
    [
        device.address.to_string(),
        device.radio.to_string(),
        or_dash(Some(channels.join(","))),
        or_dash(
            device
                .ssid
                .as_deref()
                .map(quoted_ssid)
                .or(device.network.map(|it| it.to_string())),
        ),
        device.valid.to_string(),
        device.damaged.to_string(),
        device.repaired.to_string(),
        device.retries.to_string(),
        or_dash(
            device
                .loss()
                .map(|loss| format!("{at_least}{:.0}%", 100.0 * loss)),
        ),
        level(device.rssi_dbfs()),
        level(device.snr_db()),
    ]
}

/// `None` if no frame named its sender.
pub fn render(devices: &Devices) -> Option<String> {
    let heard = Some(devices.heard()).filter(|it| !it.is_empty())?;
    let listed = heard.iter().take(MAX_LISTED).map(|it| row(it));
    let rows: Vec<_> = [HEADINGS.map(String::from)]
        .into_iter()
        .chain(listed)
        .collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..HEADINGS.len()).filter_map(width).collect();
    let mut text = format!("{} heard:", count(heard.len() as u64, "device"));
    for row in &rows {
        text.push('\n');
        text.extend(
            row.iter()
                .zip(&widths)
                .map(|(cell, &width)| format!("  {cell:>width$}")),
        );
    }
    if heard.len() > MAX_LISTED {
        text += &format!(
            "\n  and {} more, with fewer frames",
            heard.len() - MAX_LISTED
        );
    }
    if devices.left_out > 0 {
        text += &format!(
            "\n  and {} from still others",
            count(devices.left_out, "frame")
        );
    }
    Some(text)
}
