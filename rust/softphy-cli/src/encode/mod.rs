//! `softphy encode`: a recording of the frames in a capture.

mod recorder;

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use softphy::radio::Radio;
use softphy_files::recording::{Format, Segment};
use softphy_files::units::{Center, format_hertz, parse_center, parse_hertz, parse_seconds};
use softphy_pcap::Captured;

use crate::capture::Capture;
use crate::messages::{Messages, count};
use crate::output::Overwriting;
use crate::radio::{FrameSender, TxFlags, any_radio};
use crate::{input, interrupt, output};
use recorder::Recorder;

/// With --keep-timing, a longer silence is taken for a clock that was set, and refused.
const MAX_SILENCE_S: f64 = 60.0;

#[derive(clap::Args)]
pub struct Args {
    /// A pcap or pcapng file of 802.15.4 or 802.11 frames, gzipped or not; - for standard input
    capture: PathBuf,
    /// The recording to make: raw samples, .sigmf-meta, .wav or .txt; - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The radio [default: that of the first frame]
    #[arg(long, value_parser = any_radio(), ignore_case = true)]
    phy: Option<&'static Radio>,
    /// Samples a second, as in 4e6, 4M or 4000000 [default: 4M; for 802.11, the bandwidth]
    #[arg(long, visible_alias = "samp-rate", value_name = "R", value_parser = parse_hertz)]
    rate: Option<f64>,
    /// cf32, ci16, ci8, cu8, wav, text, or a SigMF data type [default: by the extension]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// The centre frequency to state in SigMF metadata
    #[arg(long, value_name = "HZ", value_parser = parse_center)]
    center_freq: Option<Center>,
    /// The silence before, between and after the frames
    #[arg(long, value_name = "TIME", default_value = "200us", value_parser = parse_seconds)]
    gap: f64,
    /// Start each frame at its time in the capture, or as soon after as the last one has ended
    #[arg(long)]
    keep_timing: bool,
    /// The mean power of a frame; the default leaves room for the peaks of OFDM
    #[arg(long, value_name = "DBFS", default_value_t = -12.0, allow_negative_numbers = true)]
    level: f32,
    /// Compute each FCS anew, for sniffers that store something else in its place, as TI's do
    #[arg(long)]
    recompute_fcs: bool,
    #[command(flatten)]
    overwriting: Overwriting,
    #[command(flatten)]
    flags: TxFlags,
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    let gain = 10f32.powf(args.level / 20.0);
    ensure!(gain.is_normal(), "--level {} is out of range", args.level);
    ensure!(
        args.gap <= MAX_SILENCE_S,
        "--gap is over {MAX_SILENCE_S} s; its unit is seconds, unless you write ms or us"
    );
    let name = input::name(&args.capture);
    let mut capture = Capture::open(&args.capture, args.phy.map(|radio| radio.phy), messages)
        .context(name.clone())?;
    capture.recompute_fcs = args.recompute_fcs;
    let first = capture.first().context(name.clone())?;
    let radio = args.phy.unwrap_or(Radio::of(first.phy));
    let settings = args.flags.for_radio(radio)?;
    let rate = args.rate.map_or_else(|| radio.sample_rate(&settings), Ok)?;
    let mut sender = FrameSender::new(radio, rate, &settings)?;
    let start = first.time.saturating_sub(Duration::from_secs_f64(args.gap));
    let segment = Segment {
        center_hz: args
            .center_freq
            .as_ref()
            .map(|it| input::center_hz(it, messages)),
        time: Some(start).filter(|start| args.keep_timing && !start.is_zero()),
        ..Segment::default()
    };
    let inputs = std::slice::from_ref(&args.capture);
    let (recorder, mut drafts) = Recorder::create(
        &args.output,
        args.format,
        rate,
        &segment,
        inputs,
        &args.overwriting,
    )?;
    let _deferral = interrupt::defer();
    let mut air = Air {
        recorder,
        args,
        rate,
        gain,
        first_time: first.time,
        samples: 0,
        frames: 0,
        torn: false,
    };
    let sent = air.send_all(first, &mut capture, &mut sender, messages);
    // What was written is whole unless writing itself failed.
    let is_whole = air.frames > 0 && !air.torn;
    let finished = air.finish(messages).and_then(|()| match is_whole {
        true => output::conclude(&mut drafts, sent.is_err(), messages),
        false => Ok(()),
    });
    let result = sent.and(finished);
    capture.warn();
    let reader_left = |error: &anyhow::Error| {
        let cause = error.root_cause().downcast_ref::<std::io::Error>();
        cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
    };
    result.or_else(|error| {
        if reader_left(&error) {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// Lays bursts and silence end to end.
struct Air<'a> {
    recorder: Recorder,
    args: &'a Args,
    rate: f64,
    gain: f32,
    first_time: Duration,
    samples: u64,
    frames: u64,
    /// Whether a write has failed.
    torn: bool,
}

impl Air<'_> {
    fn send_all(
        &mut self,
        first: Captured,
        capture: &mut Capture,
        sender: &mut FrameSender,
        messages: &Messages,
    ) -> Result<()> {
        let mut next = Some(first);
        while let Some(frame) = next {
            match sender.modulate(&frame) {
                Ok(mut burst) => {
                    burst.iter_mut().for_each(|sample| *sample *= self.gain);
                    self.send(self.silence_before(&frame)?, &burst)?;
                    self.frames += 1;
                }
                Err(error) => capture.skip(format!("refused by the transmitter ({error})")),
            }
            messages.progress(capture.bytes_read(), self.frames);
            if interrupt::requested() {
                return Ok(());
            }
            next = capture.next().context(input::name(&self.args.capture))?;
        }
        ensure!(self.frames > 0, "no frame could be sent");
        Ok(())
    }

    fn silence_before(&self, frame: &Captured) -> Result<f64> {
        if !self.args.keep_timing {
            return Ok(self.args.gap);
        }
        let due_s = self.args.gap + frame.time.saturating_sub(self.first_time).as_secs_f64();
        let silence_s = due_s - self.samples as f64 / self.rate;
        ensure!(
            silence_s <= MAX_SILENCE_S,
            "frame {} comes after {silence_s:.0} s of silence, and the limit is \
             {MAX_SILENCE_S} s; leave out --keep-timing",
            self.frames + 1
        );
        Ok(silence_s.max(0.0))
    }

    fn send(&mut self, silence_s: f64, burst: &[softphy::Sample]) -> Result<()> {
        let silence = (silence_s * self.rate).round() as u64;
        self.samples += silence + burst.len() as u64;
        let written = self.recorder.silence(silence);
        let written = written.and_then(|()| self.recorder.write(burst));
        self.torn |= written.is_err();
        written.with_context(|| output::cannot_write(&self.args.output))
    }

    fn finish(mut self, messages: &Messages) -> Result<()> {
        messages.end_progress();
        self.send(self.args.gap, &[])?;
        let clipped = self.recorder.finish();
        let clipped = clipped.context(output::cannot_write(&self.args.output))?;
        if clipped > 0 {
            let samples = count(clipped, "sample");
            messages.warn(format_args!("{samples} clipped; lower --level"));
        }
        messages.note(format_args!(
            "{}{} in {:.4} s at {} samples/s",
            if interrupt::requested() {
                "interrupted after "
            } else {
                ""
            },
            count(self.frames, "frame"),
            self.samples as f64 / self.rate,
            format_hertz(self.rate)
        ));
        Ok(())
    }
}
