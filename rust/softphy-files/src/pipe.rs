//! Input that stops waiting when the user gives up.
//!
//! ```
//! use std::io::Read;
//! use std::sync::{Arc, atomic::AtomicBool};
//!
//! let already_stopped = Arc::new(AtomicBool::new(true));
//! let mut input = softphy_files::pipe::Stoppable::standard_input(already_stopped)?;
//! assert_eq!(input.read(&mut [0; 8])?, 0);
//! # std::io::Result::Ok(())
//! ```

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A pipe or a device that ends as soon as a flag is set, even while no data comes.
pub struct Stoppable {
    file: File,
    stop: Arc<AtomicBool>,
}

impl Stoppable {
    /// Reads `file` until `stop` is set.
    pub fn new(file: File, stop: Arc<AtomicBool>) -> Self {
        Self { file, stop }
    }

    /// Reads standard input until `stop` is set.
    pub fn standard_input(stop: Arc<AtomicBool>) -> io::Result<Self> {
        #[cfg(unix)]
        let input = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?;
        #[cfg(windows)]
        let input = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?;
        Ok(Self::new(input.into(), stop))
    }

    /// Waits a moment, and says whether a read would return at once.
    #[cfg(unix)]
    fn is_ready(&self) -> bool {
        use nix::poll::{PollFd, PollFlags, poll};
        use std::os::fd::AsFd;

        const WAIT_MS: u8 = 50;
        let mut waited_for = [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)];
        !matches!(
            poll(&mut waited_for, WAIT_MS),
            Ok(0) | Err(nix::Error::EINTR)
        )
    }

    #[cfg(not(unix))]
    fn is_ready(&self) -> bool {
        true
    }
}

impl Read for Stoppable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.stop.load(Ordering::SeqCst) {
            if self.is_ready() {
                return self.file.read(buffer);
            }
        }
        Ok(0)
    }
}
