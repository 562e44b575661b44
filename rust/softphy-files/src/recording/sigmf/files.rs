//! Finding a recording's two parts, in a folder or an archive.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::{DATA, META, Meta};

fn has_extension(path: &Path, extension: &str) -> bool {
    let found = path.extension();
    found.is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The part with `extension`, in any letter case, of the recording that `path` names or belongs to.
pub fn part(path: &Path, extension: &str) -> Option<PathBuf> {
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
pub fn open_pair(path: &Path) -> Result<(Meta, [PathBuf; 2])> {
    let meta_path = part(path, META).with_context(|| {
        format!("no .{META} file lies beside it; without one, give --format and --rate")
    })?;
    let meta = Meta::read(File::open(&meta_path)?)?;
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

/// The metadata of one recording and the size of its data, at which `file` is left.
pub fn open_archive(file: &mut File, wanted: Option<&str>) -> Result<(Meta, u64)> {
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
