//! Writing samples in each format that `softphy decode` reads, but for archives.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use hound::{SampleFormat, WavSpec, WavWriter};
use softphy::Sample;
use softphy_files::recording::{Format, Layout, Segment, is_standard_stream, sigmf};

use crate::output::{self, Output};

static SILENCE: [Sample; 4096] = [Sample::ZERO; 4096];
/// WAV counts bytes in 32 bits, and its header takes some.
const MAX_WAV_SAMPLES: u64 = (u32::MAX as u64 - 1024) / size_of::<Sample>() as u64;

pub enum Recorder {
    Raw {
        output: Output,
        layout: Layout,
        clipped: u64,
    },
    Wav(WavWriter<BufWriter<File>>),
    Text(Output),
}

impl Recorder {
    /// Opens `path`, unless that would overwrite `input`. `segment` is for SigMF's metadata.
    pub fn create(
        path: &Path,
        format: Option<Format>,
        sample_rate: f64,
        segment: &Segment,
        input: &Path,
    ) -> Result<Self> {
        let named = Format::of_path(path);
        let refuse_overwriting =
            |paths: &[&Path]| output::refuse_overwriting(&[input.into()], paths);
        refuse_overwriting(&[path])?;
        let layout = match (format.or(named), named) {
            (Some(Format::SigmfArchive), _) | (_, Some(Format::SigmfArchive)) => {
                bail!(
                    "SigMF is written as a pair; end the name in .{}",
                    sigmf::META
                )
            }
            (Some(Format::Raw(layout)), _) => layout,
            (Some(Format::Sigmf), Some(Format::Sigmf)) => Layout::CF32,
            (Some(Format::Sigmf), _) => bail!("for SigMF, end the name in .{}", sigmf::META),
            (_, Some(Format::Sigmf)) => bail!("SigMF needs a --format such as cf32 or ci16"),
            (Some(Format::Wav), _) => return Self::wav(path, sample_rate),
            (Some(Format::Text), _) => return Ok(Self::Text(output::create(path)?)),
            (None, _) => bail!(
                "the format of {} is unknown; give --format with cf32, ci16, ci8, cu8, wav or text",
                output::name(path)
            ),
        };
        let mut data_path = path.to_owned();
        if named == Some(Format::Sigmf) {
            ensure!(layout.datatype().is_some(), "SigMF has no {layout}");
            let meta_path = path.with_extension(sigmf::META);
            data_path.set_extension(sigmf::DATA);
            refuse_overwriting(&[&meta_path, &data_path])?;
            let mut meta = sigmf::describe(layout, segment);
            meta["global"]["core:sample_rate"] = sample_rate.into();
            meta["global"]["core:recorder"] = "softphy encode".into();
            let written = std::fs::write(&meta_path, format!("{meta:#}\n"));
            written.context(output::cannot_write(&meta_path))?;
        }
        Ok(Self::Raw {
            output: output::create_binary(&data_path)?,
            layout,
            clipped: 0,
        })
    }

    fn wav(path: &Path, sample_rate: f64) -> Result<Self> {
        ensure!(!is_standard_stream(path), "WAV needs a file, not a pipe");
        let spec = WavSpec {
            channels: 2,
            sample_rate: sample_rate as u32,
            bits_per_sample: 32,
            sample_format: SampleFormat::Float,
        };
        ensure!(
            sample_rate.fract() == 0.0 && u64::from(spec.sample_rate) <= MAX_WAV_SAMPLES,
            "WAV cannot state a rate of {sample_rate}"
        );
        let writer = WavWriter::create(path, spec).context(output::cannot_write(path))?;
        Ok(Self::Wav(writer))
    }

    pub fn write(&mut self, samples: &[Sample]) -> Result<()> {
        match self {
            Self::Raw {
                output,
                layout,
                clipped,
            } => {
                let beyond = samples.iter().filter(|s| s.re.abs().max(s.im.abs()) > 1.0);
                *clipped += if layout.is_float() {
                    0
                } else {
                    beyond.count() as u64
                };
                let mut bytes = Vec::new();
                layout.encode(samples, &mut bytes);
                output.write_all(&bytes)?;
            }
            Self::Wav(writer) => {
                let total = u64::from(writer.duration()) + samples.len() as u64;
                ensure!(total <= MAX_WAV_SAMPLES, "WAV ends at 4 GB; use SigMF");
                for value in samples.iter().flat_map(|sample| [sample.re, sample.im]) {
                    writer.write_sample(value)?;
                }
            }
            Self::Text(output) => {
                for sample in samples {
                    writeln!(output, "{},{}", sample.re, sample.im)?;
                }
            }
        }
        Ok(())
    }

    pub fn silence(&mut self, mut samples: u64) -> Result<()> {
        while samples > 0 {
            let now = samples.min(SILENCE.len() as u64);
            self.write(&SILENCE[..now as usize])?;
            samples -= now;
        }
        Ok(())
    }

    /// Completes the file, and returns how many samples were clipped.
    pub fn finish(self) -> Result<u64> {
        Ok(match self {
            Self::Raw {
                mut output,
                clipped,
                ..
            } => output.flush().map(|()| clipped)?,
            Self::Wav(writer) => writer.finalize().map(|()| 0)?,
            Self::Text(mut output) => output.flush().map(|()| 0)?,
        })
    }
}
