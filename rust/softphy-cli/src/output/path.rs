//! What the path of an output stands for.

use std::path::{Path, PathBuf};

use softphy_files::recording::is_standard_stream;

/// Linux gives up on a chain of symbolic links at this length.
const MAX_LINKS: usize = 40;

/// The same for every name of one file: links, `..` and redirections included.
#[derive(PartialEq)]
pub(super) enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl Identity {
    /// `None` for a terminal, a pipe or a device, where nothing can be overwritten.
    pub fn of(path: &Path, standard_stream: &str) -> Option<Self> {
        let path = match is_standard_stream(path) {
            true => Path::new(standard_stream),
            false => path,
        };
        match path.metadata() {
            Ok(found) if !found.is_file() => None,
            #[cfg(unix)]
            Ok(found) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode(found.dev(), found.ino()))
            }
            _ => Some(Self::Path(path.canonicalize().ok().or_else(|| {
                let path = &link_target(path);
                Some(folder_of(path)?.join(path.file_name()?))
            })?)),
        }
    }
}

/// The one true name of the folder that holds `path`.
pub fn folder_of(path: &Path) -> Option<PathBuf> {
    Path::new(".").join(path.parent()?).canonicalize().ok()
}

/// Where the symbolic links at `path` lead, whether or not a file is there.
pub(super) fn link_target(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match path.read_link() {
            Ok(next) => path = path.with_file_name("").join(next),
            Err(_) => break,
        }
    }
    path
}

/// Whether `path` names something that the shell has already opened for us.
pub(super) fn is_descriptor(path: &Path) -> bool {
    let names = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    is_standard_stream(path) || names.iter().any(|name| path.starts_with(name))
}

/// An output's name, for messages.
pub fn name(path: &Path) -> String {
    match is_standard_stream(path) {
        true => "standard output".into(),
        false => path.display().to_string(),
    }
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", name(path))
}
