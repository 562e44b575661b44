//! One form of output.

use std::io;
use std::sync::Arc;

use softphy_decode::{Frame, Plan};

/// A recording whose frames come next.
pub struct Section<'a> {
    /// Its name, unless it is a live radio.
    pub name: Option<&'a str>,
    pub is_one_of_several: bool,
    pub plans: &'a [Arc<Plan>],
}

pub trait Report {
    fn begin(&mut self, _section: &Section) -> io::Result<()> {
        Ok(())
    }

    fn write(&mut self, frame: &Frame) -> io::Result<()>;

    /// Lets a reader that follows along see what was written.
    fn flush(&mut self) -> io::Result<()>;

    fn finish(&mut self) -> io::Result<()> {
        self.flush()
    }
}

pub fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}
