//! The radios' flags, and the radios that they make.

mod flags;
mod names;
mod rx;
mod tx;

pub use names::{any_radio, one_of};
pub use rx::RadioArgs;
pub use tx::{FrameSender, TxFlags};
