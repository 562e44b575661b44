//! SigMF 1.x metadata.
//!
//! ```
//! use softphy_files::recording::{Layout, Segment, sigmf};
//!
//! let written = sigmf::describe(Layout::CF32, &Segment::default()).to_string();
//! let meta = sigmf::Meta::read(written.as_bytes())?;
//! assert_eq!(meta.json["global"]["core:datatype"], "cf32_le");
//! # anyhow::Ok(())
//! ```

mod files;
mod meta;

pub(super) use files::{open_archive, open_pair, part};
pub(super) use meta::capture;
pub use meta::{DATA, EXTENSION, META, Meta, declare_extension, describe};
