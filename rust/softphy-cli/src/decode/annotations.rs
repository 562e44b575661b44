//! The recording's SigMF metadata, with an annotation for each frame.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use softphy_decode::{Frame, Input, Plan};
use softphy_files::recording::{Description, Layout, sigmf};

use crate::listing::{Report, hex};
use crate::messages::Messages;
use crate::output::{self, Draft, Output};

/// SigMF wants annotations sorted by their start, and frames from a pipe come as they end. None is overtaken by
/// this many others.
const HELD_FRAMES: usize = 4096;

pub struct Annotations {
    output: Output,
    first_index: u64,
    /// By start, then frame number, which is 0 for those that the recording came with, then order.
    held: BTreeMap<(u64, u64, usize), Value>,
    held_frames: usize,
    separator: &'static str,
}

impl Annotations {
    pub fn create(
        draft: &Draft,
        input: &Input,
        plans: &[Arc<Plan>],
        messages: &Messages,
    ) -> Result<Self> {
        let (path, description) = (draft.path(), input.description());
        let mut meta = metadata_of(description);
        meta["global"]["core:sample_rate"] = input.sample_rate.into();
        if input.first_file_channels() > 1 {
            meta["global"]["core:num_channels"] = input.first_file_channels().into();
        }
        sigmf::declare_extension(&mut meta["global"]);
        if let Some(warning) = point_at_samples(&mut meta, description, path) {
            messages.warn(format_args!("{}: {warning}", output::name(path)));
        }
        let mut output = draft.writer()?;
        write_start(&mut output, &meta).context(output::cannot_write(path))?;

        let older = meta["annotations"].as_array().into_iter().flatten();
        // Those of an earlier run with these radios are replaced.
        let kept = older.filter(|old| {
            plans
                .iter()
                .all(|plan| old["softphy:phy"] != plan.radio.phy.name())
        });
        let start = |old: &Value| old["core:sample_start"].as_u64().unwrap_or(0);
        let held = kept
            .enumerate()
            .map(|(n, old)| ((start(old), 0, n), old.clone()));
        Ok(Self {
            output,
            first_index: description.sigmf.as_ref().map_or(0, |m| m.first_index),
            held: held.collect(),
            held_frames: 0,
            separator: "",
        })
    }

    fn annotation(frame: &Frame, start: u64) -> Value {
        let (soft, middle_hz) = (&frame.frame, frame.frequency_hz().unwrap_or(0.0));
        let half_hz = frame.plan.occupied_hz / 2.0;
        let state = match (frame.repair, soft.fcs_ok) {
            (Some(_), _) => " repaired",
            (_, true) => "",
            _ => " BAD",
        };
        let tenths = |value: f32| (f64::from(value) * 10.0).round() / 10.0;
        let mut annotation = json!({
            "core:sample_start": start,
            "core:sample_count": soft.duration_samples,
            "core:freq_lower_edge": middle_hz - half_hz,
            "core:freq_upper_edge": middle_hz + half_hz,
            "core:label": format!("{} {}{state}", soft.phy, frame.fields.subtype.unwrap_or("frame")),
            "core:generator": "softphy",
            "softphy:phy": soft.phy.name(),
            "softphy:psdu": hex(&soft.psdu),
            "softphy:fcs_ok": soft.fcs_ok,
            "softphy:snr": tenths(soft.snr_db),
            "softphy:rssi": tenths(soft.rssi_dbfs),
        });
        if let Some(repair) = frame.repair {
            annotation["softphy:repaired"] = repair.copies.into();
        }
        if let Some(channel) = frame.channel() {
            annotation["softphy:channel"] = channel.into();
        }
        annotation
    }

    /// Writes the earliest annotation that is held, if there is one.
    fn release(&mut self) -> io::Result<bool> {
        let Some(((_, number, _), annotation)) = self.held.pop_first() else {
            return Ok(false);
        };
        self.held_frames -= usize::from(number != 0);
        let separator = std::mem::replace(&mut self.separator, ",");
        write!(self.output, "{separator}\n  {annotation}")?;
        Ok(true)
    }
}

impl Report for Annotations {
    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let start = frame.frame.offset.saturating_add(self.first_index);
        let annotation = Self::annotation(frame, start);
        self.held.insert((start, frame.number, 0), annotation);
        self.held_frames += 1;
        while self.held_frames > HELD_FRAMES && self.release()? {}
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        while self.release()? {}
        writeln!(self.output, "\n]\n}}")?;
        self.output.flush()
    }
}

/// The recording's own metadata, with the required fields as the specification has them, or else new.
fn metadata_of(description: &Description) -> Value {
    let layout = description.layout.unwrap_or(Layout::CF32);
    let new = sigmf::describe(layout, &description.segments[0]);
    let Some(mut meta) = description.sigmf.as_ref().map(|meta| meta.json.clone()) else {
        return new;
    };
    meta["global"]["core:datatype"] = new["global"]["core:datatype"].clone();
    if !meta["global"]["core:version"].is_string() {
        meta["global"]["core:version"] = new["global"]["core:version"].clone();
    }
    if !meta["captures"].is_array() {
        meta["captures"] = new["captures"].clone();
    }
    meta
}

fn write_start(output: &mut Output, meta: &Value) -> io::Result<()> {
    let (global, captures) = (&meta["global"], &meta["captures"]);
    write!(
        output,
        "{{\n\"global\": {global:#},\n\"captures\": {captures:#},\n\"annotations\": ["
    )
}

/// Makes `meta`, which will lie at `path`, name the file of samples. Returns why that may not work.
fn point_at_samples(meta: &mut Value, description: &Description, path: &Path) -> Option<String> {
    let named = description.layout.and_then(Layout::datatype).is_some();
    let global = meta["global"].as_object_mut()?;
    global.remove("core:dataset");
    global.remove("core:metadata_only");
    let Some(dataset) = description.dataset.as_ref().filter(|_| named) else {
        meta["global"]["core:metadata_only"] = true.into();
        return None;
    };
    let name = dataset.path.file_name()?;
    // SigMF keeps the key for files that its rule of names would not find.
    if path.with_extension(sigmf::DATA).file_name() != Some(name) {
        meta["global"]["core:dataset"] = name.to_string_lossy().into();
    }
    if dataset.header_bytes > 0 {
        meta["captures"][0]["core:header_bytes"] = dataset.header_bytes.into();
    }
    if dataset.trailing_bytes > 0 {
        meta["global"]["core:trailing_bytes"] = dataset.trailing_bytes.into();
    }
    let apart = output::folder_of(path) != output::folder_of(&dataset.path);
    apart.then(|| {
        format!(
            "SigMF readers will look for {} in the same folder",
            name.display()
        )
    })
}
