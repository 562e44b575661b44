//! The metadata document.

use std::ffi::OsStr;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::{Value, json};

use crate::recording::format::Layout;
use crate::recording::lines;
use crate::recording::segment::Segment;
use crate::units::{Center, format_moment, parse_moment};

/// The extension of the metadata.
pub const META: &str = "sigmf-meta";
/// The extension of the samples.
pub const DATA: &str = "sigmf-data";
/// The name and version of the SigMF extension that holds our keys.
pub const EXTENSION: (&str, &str) = ("softphy", "1.1.0");
const FULL_SCALE: &str = "softphy:full_scale";
/// The version of SigMF that we write.
const VERSION: &str = "1.2.0";
const MAX_CHANNELS: u64 = 64;
const MAX_META_BYTES: u64 = 256 << 20;

/// A recording's metadata.
#[derive(Debug, Clone)]
pub struct Meta {
    /// The whole document.
    pub json: Value,
    /// The index that the document gives to the first sample of the data.
    pub first_index: u64,
    pub(in crate::recording) channels: usize,
    pub(in crate::recording) layout: Layout,
    pub(in crate::recording) sample_rate: Option<f64>,
    pub(in crate::recording) segments: Vec<Segment>,
    pub(in crate::recording) trailing_bytes: u64,
    pub(in crate::recording) warnings: Vec<String>,
}

impl Meta {
    /// Reads a `.sigmf-meta` document.
    pub fn read(input: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        input.take(MAX_META_BYTES).read_to_end(&mut bytes)?;
        ensure!(
            (bytes.len() as u64) < MAX_META_BYTES,
            "the SigMF metadata is over {} MB",
            MAX_META_BYTES >> 20
        );
        let text = lines::decode_all(&bytes);
        Self::of_json(serde_json::from_str(&text).context("the SigMF metadata is not JSON")?)
    }

    pub(in crate::recording) fn of_json(json: Value) -> Result<Self> {
        let global = &json["global"];
        let channels = count(global, "core:num_channels")?.unwrap_or(1);
        ensure!(
            (1..=MAX_CHANNELS).contains(&channels),
            "core:num_channels is {channels}, not from 1 to {MAX_CHANNELS}"
        );
        let mut warnings = unknown_extensions(global);
        let captures = json["captures"].as_array().map_or(&[][..], Vec::as_slice);
        let offset = count(global, "core:offset")?.unwrap_or(0);
        // Writers differ on whether indices count from `core:offset` or from the start of the file.
        let first_start = captures.first().map(|c| count(c, "core:sample_start"));
        let absolute = first_start.transpose()?.flatten().unwrap_or(offset) >= offset;
        let first_index = if absolute { offset } else { 0 };
        Ok(Self {
            first_index,
            channels: channels as usize,
            layout: layout(global)?,
            sample_rate: number(global, "core:sample_rate")?,
            segments: segments(captures, first_index, &mut warnings)?,
            trailing_bytes: count(global, "core:trailing_bytes")?.unwrap_or(0),
            warnings,
            json,
        })
    }

    /// Writes a tuning and a first sample's time, where given, over those of the document's captures.
    pub fn overrule(&mut self, center_hz: Option<f64>, start_time: Option<Duration>) {
        if center_hz.is_none() && start_time.is_none() {
            return;
        }
        let first = self.first_index;
        let is_at_start = |capture: &Value| {
            let start = count(capture, "core:sample_start").ok().flatten();
            start.is_none_or(|start| start <= first)
        };
        let mut captures = self.json["captures"]
            .as_array()
            .cloned()
            .unwrap_or_default();
        captures.retain(Value::is_object);
        if !captures.first().is_some_and(is_at_start) {
            captures.insert(0, json!({"core:sample_start": first}));
        }
        for capture in &mut captures {
            if let Some(center_hz) = center_hz {
                capture["core:frequency"] = center_hz.into();
            }
            match start_time {
                Some(time) if is_at_start(capture) => {
                    capture["core:datetime"] = format_moment(time).into();
                }
                // Later times follow from the first.
                Some(_) => {
                    if let Some(fields) = capture.as_object_mut() {
                        fields.remove("core:datetime");
                    }
                }
                None => {}
            }
        }
        self.json["captures"] = captures.into();
    }

    /// The name of the data file, where it is not the usual one.
    pub(super) fn dataset(&self) -> Result<Option<&str>> {
        let name = self.json["global"]["core:dataset"].as_str();
        if let Some(name) = name {
            let bare = Path::new(name).file_name() == Some(OsStr::new(name));
            ensure!(bare, "core:dataset is {name:?}, not a file's bare name");
        }
        Ok(name)
    }

    /// How many samples the captures and annotations need the data to have.
    pub(in crate::recording) fn min_samples(&self) -> u64 {
        let annotations = self.json["annotations"].as_array().into_iter().flatten();
        let ends = annotations.filter_map(|annotation| {
            let start = annotation["core:sample_start"].as_u64()?;
            let end = start.checked_add(annotation["core:sample_count"].as_u64()?)?;
            end.checked_sub(self.first_index)
        });
        let starts = self.segments.iter().map(|segment| segment.start);
        ends.chain(starts).max().unwrap_or(0)
    }
}

fn layout(global: &Value) -> Result<Layout> {
    let name = global["core:datatype"].as_str();
    let name = name.context("the SigMF metadata has no core:datatype in its global object")?;
    let name = name.trim().to_lowercase();
    ensure!(
        !name.starts_with('r'),
        "core:datatype is {name:?}: the samples are real, and the receivers need I and Q"
    );
    let layout = Layout::of_datatype(&name);
    let layout = layout.ok_or(anyhow!("core:datatype is {name:?}, which SigMF lacks"))?;
    match count(global, FULL_SCALE)? {
        Some(scale) => (layout.with_full_scale(scale)).ok_or(anyhow!(
            "{FULL_SCALE} is {scale}, which does not suit {name}"
        )),
        None => Ok(layout),
    }
}

fn number(object: &Value, key: &str) -> Result<Option<f64>> {
    let number = match &object[key] {
        Value::Null => return Ok(None),
        Value::String(text) => text.trim().parse().ok(),
        value => value.as_f64(),
    };
    let finite = number.filter(|number| number.is_finite());
    let refusal = || anyhow!("{key} is {}, not a number", object[key]);
    finite.map(Some).ok_or_else(refusal)
}

fn count(object: &Value, key: &str) -> Result<Option<u64>> {
    match (object[key].as_u64(), number(object, key)?) {
        (None, Some(number)) if number >= 0.0 && number.fract() == 0.0 => Ok(Some(number as u64)),
        (None, Some(number)) => bail!("{key} is {number}, not a count"),
        (exact, _) => Ok(exact),
    }
}

fn unknown_extensions(global: &Value) -> Vec<String> {
    let extensions = global["core:extensions"].as_array().into_iter().flatten();
    let needed = extensions.filter(|extension| extension["optional"] == false);
    let warning = |e: &Value| format!("the required SigMF extension {} is ignored", e["name"]);
    needed.map(warning).collect()
}

fn segments(captures: &[Value], first: u64, warnings: &mut Vec<String>) -> Result<Vec<Segment>> {
    // Without `core:global_index`, a sample's place in the stream is its index in the document.
    let own_index = |index: u64| (first > 0).then_some(index);
    let mut segments = vec![Segment {
        stream_index: own_index(first),
        ..Segment::default()
    }];
    let (mut bad_date, mut odd_center) = (None, None);
    for capture in captures {
        let start = count(capture, "core:sample_start")?.unwrap_or(first);
        let date = capture["core:datetime"].as_str().map(str::trim);
        let time = date.and_then(|date| parse_moment(date).ok());
        bad_date = bad_date.or(date.filter(|_| time.is_none()));
        let center = number(capture, "core:frequency")?.filter(|&hz| hz > 0.0);
        let center = center.map(Center::of_number);
        odd_center = odd_center.or_else(|| center.as_ref()?.warning.clone());
        let mut segment = Segment {
            start: start.saturating_sub(first),
            center_hz: center.map(|center| center.hz),
            time,
            stream_index: count(capture, "core:global_index")?.or(own_index(start)),
            header_bytes: count(capture, "core:header_bytes")?.unwrap_or(0),
        };
        if let Some(empty) = segments.pop_if(|last| last.start == segment.start) {
            segment.header_bytes = segment.header_bytes.saturating_add(empty.header_bytes);
        }
        ensure!(
            segments.last().is_none_or(|s| s.start < segment.start),
            "the SigMF captures are not in the order of their core:sample_start"
        );
        segments.push(segment);
    }
    let ignored = |date| format!("core:datetime {date:?} is ignored: it is no UTC time after 1970");
    warnings.extend(bad_date.map(ignored));
    warnings.extend(odd_center.map(|warning| format!("core:frequency {warning}")));
    Ok(segments)
}

pub(in crate::recording) fn capture(segment: &Segment) -> Value {
    let mut capture = json!({"core:sample_start": segment.start});
    if let Some(center_hz) = segment.center_hz {
        capture["core:frequency"] = center_hz.into();
    }
    if let Some(time) = segment.time {
        capture["core:datetime"] = format_moment(time).into();
    }
    if let Some(index) = segment.stream_index {
        capture["core:global_index"] = index.into();
    }
    if segment.header_bytes > 0 {
        capture["core:header_bytes"] = segment.header_bytes.into();
    }
    capture
}

/// The metadata of a recording that is one `segment`, to which a sample rate may be added.
pub fn describe(layout: Layout, segment: &Segment) -> Value {
    let capture = capture(&Segment {
        center_hz: segment.center_hz,
        time: segment.time,
        ..Segment::default()
    });
    // Where SigMF has no name for the layout, the metadata will not point at the samples.
    let datatype = layout.datatype().or(Layout::CF32.datatype());
    let mut json = json!({
        "global": {"core:datatype": datatype, "core:version": VERSION},
        "captures": [capture],
        "annotations": [],
    });
    if let Some(scale) = layout.reduced_full_scale() {
        json["global"][FULL_SCALE] = scale.into();
        declare_extension(&mut json["global"]);
    }
    json
}

/// Lists [`EXTENSION`] in a document's global object.
pub fn declare_extension(global: &mut Value) {
    let (name, version) = EXTENSION;
    let declared = global["core:extensions"].as_array().into_iter().flatten();
    let others = declared.filter(|other| other["name"] != name).cloned();
    let ours = json!({"name": name, "version": version, "optional": true});
    global["core:extensions"] = others.chain([ours]).collect();
}
