//! Finding a recording's two parts, in a folder or an archive.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::meta::{DATA, META, Meta};
use crate::recording::stored::{Stored, without_gz};

/// Of the files in an archive.
const MAX_MEMBERS: usize = 100_000;

fn has_extension(path: &Path, extension: &str) -> bool {
    let found = path.extension();
    found.is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The part with `extension`, in any letter case and perhaps in gzip, of the recording that `path` names or belongs to.
pub fn part(path: &Path, extension: &str) -> Option<PathBuf> {
    let path = &without_gz(path);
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
    let is_it =
        |name: PathBuf| has_extension(&name, extension) && name.file_stem() == usual.file_stem();
    let name = names.find(|name| is_it(without_gz(name)))?;
    Some(usual.with_file_name(name))
}

/// The metadata of the pair that `path` belongs to, and the paths of the metadata and the data.
pub fn open_pair(path: &Path) -> Result<(Meta, [PathBuf; 2])> {
    let meta_path = part(path, META).with_context(|| {
        format!("no .{META} file lies beside it; without one, give --format and --rate")
    })?;
    let meta = Meta::read(Stored::file(&meta_path)?.read_from(0)?)?;
    let data_path = match meta.dataset()? {
        Some(name) => Some(meta_path.with_file_name(name)),
        None => part(path, DATA),
    };
    ensure!(
        data_path.is_some() || meta.json["global"]["core:metadata_only"] != true,
        "it describes samples that do not come with it (core:metadata_only)"
    );
    let data_path = data_path.with_context(|| format!("no .{DATA} file lies beside it"))?;
    Ok((meta, [meta_path, data_path]))
}

/// A file in an archive.
struct Member {
    path: PathBuf,
    position: u64,
    bytes: u64,
}

/// The metadata of one recording its data, and the size of that.
pub fn open_archive(stored: &Stored, wanted: Option<&str>) -> Result<(Meta, Box<dyn Read>, u64)> {
    let members = match stored.compression {
        None => members(tar::Archive::new(File::open(&stored.path)?).entries_with_seek()?)?,
        Some(_) => members(tar::Archive::new(stored.read_from(0)?).entries()?)?,
    };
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
    let meta = Meta::read(stored.read_from(chosen.position)?.take(chosen.bytes))?;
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
    Ok((meta, stored.read_from(data.position)?, data.bytes))
}

/// The files up to the archive's end, or up to where it is cut.
fn members(entries: tar::Entries<impl Read>) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in entries {
        match entry {
            Ok(entry) if entry.header().entry_type().is_file() => members.push(Member {
                path: entry.path()?.into_owned(),
                position: entry.raw_file_position(),
                bytes: entry.size(),
            }),
            Ok(_) => {}
            Err(error) if error.kind() == ErrorKind::FileTooLarge => return Err(error.into()),
            Err(_) => break,
        }
        ensure!(
            members.len() <= MAX_MEMBERS,
            "the archive has over {MAX_MEMBERS} files"
        );
    }
    Ok(members)
}
