//! IQ recordings as they come, read piece by piece in constant memory.
//!
//! ```
//! use softphy::Sample;
//! use softphy_files::recording::{Options, Recording};
//!
//! // `Recording::open` takes a path instead.
//! let mut recording = Recording::of_stream(&b"I,Q\n0.5,-1\n0,0.25\n"[..], &Options::default())?;
//! let mut piece = Vec::new();
//! recording.read(&mut piece)?;
//! assert_eq!(piece, [Sample::new(0.5, -1.0), Sample::new(0.0, 0.25)]);
//! # anyhow::Ok(())
//! ```

mod array;
mod description;
mod file_meta;
mod format;
mod guess;
mod lines;
mod names;
mod open;
mod reader;
mod sdriq;
mod segment;
pub mod sigmf;
mod signature;
mod stored;
mod text;
mod wav;

pub use description::{Dataset, Description};
pub use format::{Format, Layout};
pub use guess::PLAUSIBLE_MAGNITUDES;
pub use open::{Opener, Options, is_standard_stream};
pub use reader::Recording;
pub use segment::Segment;
pub use signature::has_signature;
