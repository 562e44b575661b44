//! Writing samples in each format that `softphy decode` reads, but for archives.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use hound::{SampleFormat, WavSpec, WavWriter};
use softphy::Sample;
use softphy_files::recording::{Format, Layout, Segment, sigmf};

use crate::output::{self, Draft, Kind, Output, Overwriting};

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
    /// The recorder, and the files to commit once it has finished. `segment` is for SigMF's metadata.
    pub fn create(
        path: &Path,
        format: Option<Format>,
        sample_rate: f64,
        segment: &Segment,
        inputs: &[PathBuf],
        overwriting: &Overwriting,
    ) -> Result<(Self, Vec<Draft>)> {
        let named = Format::of_path(path);
        let draft = |kind| {
            overwriting.check(inputs, &[(path, kind)])?;
            match kind {
                Kind::TextSamples => Draft::create(path),
                _ => Draft::create_binary(path),
            }
        };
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
            (Some(Format::Wav), _) => {
                let draft = draft(Kind::Wav)?;
                return Ok((Self::wav(&draft, sample_rate)?, vec![draft]));
            }
            (Some(Format::Text), _) => {
                let draft = draft(Kind::TextSamples)?;
                return Ok((Self::Text(draft.writer()?), vec![draft]));
            }
            (None, _) => bail!(
                "the format of {} is unknown; give --format with cf32, ci16, ci8, cu8, wav or text",
                output::name(path)
            ),
        };
        let drafts = if named == Some(Format::Sigmf) {
            ensure!(layout.datatype().is_some(), "SigMF has no {layout}");
            let [data, meta] = [sigmf::DATA, sigmf::META].map(|part| path.with_extension(part));
            overwriting.check(
                inputs,
                &[(&meta, Kind::SigmfMetadata), (&data, Kind::RawSamples)],
            )?;
            let mut json = sigmf::describe(layout, segment);
            json["global"]["core:sample_rate"] = sample_rate.into();
            json["global"]["core:recorder"] = "softphy encode".into();
            let drafts = vec![Draft::create(&data)?, Draft::create(&meta)?];
            let written = drafts[1]
                .file()?
                .write_all(format!("{json:#}\n").as_bytes());
            written.context(output::cannot_write(&meta))?;
            drafts
        } else {
            vec![draft(Kind::RawSamples)?]
        };
        let recorder = Self::Raw {
            output: drafts[0].writer()?,
            layout,
            clipped: 0,
        };
        Ok((recorder, drafts))
    }

    fn wav(draft: &Draft, sample_rate: f64) -> Result<Self> {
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
        let writer = WavWriter::new(BufWriter::new(draft.file()?), spec);
        Ok(Self::Wav(
            writer.context(output::cannot_write(draft.path()))?,
        ))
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
