//! The choice of vector instructions, made at run time.
//!
//! An object takes a [`Simd`] when it is built and passes it to its kernels. A `Simd` can only be
//! had for a path that this processor runs, which is what makes calling a kernel safe.
//!
//! ```
//! use softphy::phy::ieee80211::{Rx, RxConfig};
//! use softphy::simd::{Path, Simd};
//!
//! // Objects take the best path unless they are given one. Every processor has this one.
//! let mut config = RxConfig::default();
//! config.simd = Some(Simd::PORTABLE);
//! assert!(Rx::new(config).is_ok());
//! assert!(Path::ALL.contains(&Simd::detect()?.path()));
//! # Ok::<(), softphy::Error>(())
//! ```

use crate::names::named_choices;
use crate::{Error, Result};

/// A set of vector instructions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// Plain code, vectorized by the compiler for the target's baseline (SSE2, NEON).
    Portable,
    /// AVX2 and FMA.
    Avx2,
    /// AVX-512 F, BW, DQ and VL.
    Avx512,
}

named_choices!(Path, "SOFTPHY_SIMD", { Portable => "portable", Avx2 => "avx2", Avx512 => "avx512" });

impl Path {
    #[cfg(target_arch = "x86_64")]
    fn runs_here(self) -> bool {
        use std::arch::is_x86_feature_detected as has;
        match self {
            Self::Portable => true,
            Self::Avx2 => has!("avx2") && has!("fma"),
            Self::Avx512 => {
                has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl")
            }
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn runs_here(self) -> bool {
        self == Self::Portable
    }
}

/// A [`Path`] that this processor is known to run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Simd(Path);

impl Simd {
    /// The path that runs everywhere.
    pub const PORTABLE: Self = Self(Path::Portable);

    /// `path`, if this processor runs it.
    pub fn new(path: Path) -> Result<Self> {
        if path.runs_here() {
            Ok(Self(path))
        } else {
            let reason = format!("this processor has no {path}");
            Err(Error::parameter("SOFTPHY_SIMD", reason))
        }
    }

    /// The path that the environment variable `SOFTPHY_SIMD` names, or else the widest one.
    pub fn detect() -> Result<Self> {
        match std::env::var_os("SOFTPHY_SIMD") {
            Some(name) if !name.is_empty() => Self::new(name.to_string_lossy().parse()?),
            _ => Ok(Self::available().last().unwrap_or(Self::PORTABLE)),
        }
    }

    /// `chosen` if there is one, or else what [`Simd::detect`] finds.
    pub fn or_detect(chosen: Option<Self>) -> Result<Self> {
        chosen.map_or_else(Self::detect, Ok)
    }

    /// Every path that this processor runs, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Path::ALL.iter().filter_map(|&path| Self::new(path).ok())
    }

    /// Which path this is.
    pub fn path(self) -> Path {
        self.0
    }
}

/// Compiles one plain function for each path, and adds a first argument, `simd`, that picks one.
///
/// Helpers that the body calls must be `#[inline(always)]` to be compiled for the path too. Rust
/// neither reorders nor fuses floating-point operations, so all paths give identical results.
macro_rules! kernel {
    ($(#[$meta:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block) => {
        $(#[$meta])*
        #[allow(unsafe_code)]
        $vis fn $name(simd: $crate::simd::Simd, $($arg: $type),*) $(-> $output)? {
            #[inline(always)]
            fn plain($($arg: $type),*) $(-> $output)? $body

            $crate::simd::dispatch!(simd, ($($arg: $type),*) $(-> $output)?, plain, plain, plain)
        }
    };
}

/// Calls the one of three functions that belongs to `simd`, compiled with that path's instructions.
macro_rules! dispatch {
    ($simd:ident, $(<$g:ident: $bound:path>)? ($($arg:ident: $type:ty),*) $(-> $output:ty)?, $portable:expr, $avx2:expr, $avx512:expr) => {{
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma")]
        fn avx2<$($g: $bound)?>($($arg: $type),*) $(-> $output)? {
            $avx2($($arg),*)
        }

        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn avx512<$($g: $bound)?>($($arg: $type),*) $(-> $output)? {
            $avx512($($arg),*)
        }

        match $simd.path() {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a `Simd` exists only for a path that this processor runs.
            $crate::simd::Path::Avx2 => unsafe { avx2::<$($g)?>($($arg),*) },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            $crate::simd::Path::Avx512 => unsafe { avx512::<$($g)?>($($arg),*) },
            _ => $portable($($arg),*),
        }
    }};
}

pub(crate) use {dispatch, kernel};
