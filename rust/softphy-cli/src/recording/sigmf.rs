//! SigMF 1.x: finding a recording's two parts, in a folder or an archive, and reading its metadata.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::{Value, json};

use super::{Layout, Segment};
use crate::units::{format_moment, parse_moment};

/// The extension of the metadata.
pub const META: &str = "sigmf-meta";
/// The extension of the samples.
pub const DATA: &str = "sigmf-data";
/// The version of SigMF that we write.
const VERSION: &str = "1.2.0";
const MAX_META_BYTES: u64 = 256 << 20;

/// A recording's metadata.
#[derive(Debug, Clone)]
pub struct Meta {
    /// The whole document.
    pub json: Value,
    /// The index that the document gives to the first sample of the data.
    pub first_index: u64,
    pub(super) layout: Layout,
    pub(super) sample_rate: Option<f64>,
    pub(super) segments: Vec<Segment>,
    pub(super) trailing_bytes: u64,
    pub(super) warnings: Vec<String>,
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
        let text = super::lines::decode_all(&bytes);
        let json: Value = serde_json::from_str(&text).context("the SigMF metadata is not JSON")?;
        let global = &json["global"];
        let channels = count(global, "core:num_channels")?.unwrap_or(1);
        ensure!(
            channels == 1,
            "the recording interleaves {channels} channels (core:num_channels); split it first"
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
    fn dataset(&self) -> Result<Option<&str>> {
        let name = self.json["global"]["core:dataset"].as_str();
        if let Some(name) = name {
            let bare = Path::new(name).file_name() == Some(OsStr::new(name));
            ensure!(bare, "core:dataset is {name:?}, not a file's bare name");
        }
        Ok(name)
    }

    /// How many samples the captures and annotations need the data to have.
    pub(super) fn least_samples(&self) -> u64 {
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
    Layout::of_datatype(&name).ok_or(anyhow!("core:datatype is {name:?}, which SigMF lacks"))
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
    let mut segments = vec![Segment::default()];
    let mut bad_date = None;
    for capture in captures {
        let start = count(capture, "core:sample_start")?.unwrap_or(first);
        let date = capture["core:datetime"].as_str().map(str::trim);
        let time = date.and_then(|date| parse_moment(date).ok());
        bad_date = bad_date.or(date.filter(|_| time.is_none()));
        let mut segment = Segment {
            start: start.saturating_sub(first),
            center_hz: number(capture, "core:frequency")?.filter(|&hz| hz > 0.0),
            time,
            stream_index: count(capture, "core:global_index")?,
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
    Ok(segments)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    let found = path.extension();
    found.is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The part with `extension`, in any letter case, of the recording that `path` names or belongs to.
pub(super) fn part(path: &Path, extension: &str) -> Option<PathBuf> {
    let usual = if has_extension(path, META) || has_extension(path, DATA) {
        path.with_extension(extension)
    } else {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".{extension}"));
        name.into()
    };
    if usual.exists() {
        return Some(usual);
    }
    let folder = Path::new(".").join(usual.parent()?).read_dir().ok()?;
    let mut names = folder
        .flatten()
        .map(|entry| PathBuf::from(entry.file_name()));
    let name = names.find(|n| has_extension(n, extension) && n.file_stem() == usual.file_stem())?;
    Some(usual.with_file_name(name))
}

/// The metadata of the pair that `path` belongs to, and the paths of the metadata and the data.
pub(super) fn open_pair(path: &Path) -> Result<(Meta, [PathBuf; 2])> {
    let meta_path = part(path, META).with_context(|| {
        format!("no .{META} file lies beside it; without one, give --format and --rate")
    })?;
    let meta = Meta::read(File::open(&meta_path)?)?;
    let data_path = match meta.dataset()? {
        Some(name) => Some(meta_path.with_file_name(name)),
        None => part(path, DATA),
    };
    let data_path = data_path.with_context(|| format!("no .{DATA} file lies beside it"))?;
    Ok((meta, [meta_path, data_path]))
}

/// A file in an archive.
struct Member {
    path: PathBuf,
    position: u64,
    bytes: u64,
}

/// The metadata of one recording and the size of its data, at which `file` is left.
pub(super) fn open_archive(file: &mut File, wanted: Option<&str>) -> Result<(Meta, u64)> {
    let members = members(file)?;
    let name = |member: &Member| {
        let stem = member.path.file_stem().unwrap_or_default();
        stem.to_string_lossy().into_owned()
    };
    // macOS adds a twin of each file, whose name starts with "._".
    let is_meta = |m: &&Member| has_extension(&m.path, META) && !name(m).starts_with("._");
    let metas: Vec<_> = members.iter().filter(is_meta).collect();
    let chosen = match (&metas[..], wanted) {
        ([], _) => bail!("the archive has no .{META} file: it is cut short, or not SigMF"),
        ([only], None) => Some(only),
        (_, wanted) => metas.iter().find(|m| Some(name(m).as_str()) == wanted),
    };
    let chosen = chosen.with_context(|| {
        let names: Vec<_> = metas.iter().map(|member| name(member)).collect();
        format!("choose one of the archive's recordings with --recording: {names:?}")
    })?;
    file.seek(SeekFrom::Start(chosen.position))?;
    let meta = Meta::read(file.take(chosen.bytes))?;
    let dataset = meta.dataset()?;
    let data = members.iter().find(|member| match dataset {
        Some(name) => member.path == chosen.path.with_file_name(name),
        None => {
            has_extension(&member.path, DATA)
                && member.path.with_extension(META) == chosen.path.with_extension(META)
        }
    });
    let data =
        data.with_context(|| format!("the archive has no samples for {:?}", name(chosen)))?;
    file.seek(SeekFrom::Start(data.position))?;
    Ok((meta, data.bytes))
}

/// The files up to the archive's end, or up to where it is cut.
fn members(file: &mut File) -> Result<Vec<Member>> {
    let mut archive = tar::Archive::new(file);
    let entries = archive.entries_with_seek()?.map_while(Result::ok);
    let files = entries.filter(|entry| entry.header().entry_type().is_file());
    let member = |entry: tar::Entry<_>| {
        Ok(Member {
            path: entry.path()?.into_owned(),
            position: entry.raw_file_position(),
            bytes: entry.size(),
        })
    };
    files.map(member).collect()
}

/// The metadata of a recording that is one `segment`, to which a sample rate may be added.
pub fn describe(layout: Layout, segment: &Segment) -> Value {
    let mut capture = json!({"core:sample_start": 0});
    if let Some(center_hz) = segment.center_hz {
        capture["core:frequency"] = center_hz.into();
    }
    if let Some(time) = segment.time {
        capture["core:datetime"] = format_moment(time).into();
    }
    // Where SigMF has no name for the layout, the metadata will not point at the samples.
    let datatype = layout.datatype().or(Layout::CF32.datatype());
    json!({
        "global": {"core:datatype": datatype, "core:version": VERSION},
        "captures": [capture],
        "annotations": [],
    })
}
