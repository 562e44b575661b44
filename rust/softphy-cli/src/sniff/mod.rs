//! `softphy sniff`: the frames that a live radio hears, as `decode` lists those of a recording.

mod channels;
pub mod extcap;
mod hardware;
mod reader;
mod soapy;

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use softphy_decode::{Clock, Config, Decoder, Frame, Tuning};
use softphy_files::units::{Center, format_hertz, parse_center, parse_hertz, parse_seconds};

use crate::listing::{Listing, ListingArgs, Section};
use crate::messages::{Messages, count};
use crate::radio::RadioArgs;
use crate::{input, interrupt};
use channels::Channels;
use hardware::{Hardware, HardwareArgs};
use reader::{Block, Losses, Schedule};

/// A frame that a hop cuts is lost, and one of 802.15.4 lasts up to 4.3 ms.
const MIN_DWELL_SECONDS: f64 = 0.01;
/// A faster stream is cut into blocks of a million samples for all cores, which takes little time.
const MAX_ONE_THREAD_RATE: f64 = 20e6;
/// How often Ctrl-C is looked for while the radio is silent.
const CHECK_EVERY: Duration = Duration::from_millis(100);
const WARN_EVERY: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// As in 15, or 1,6,11, or 11-14, or all of the 2.4 GHz band. The radio hops among those that it
    /// cannot hear at once [default: all]
    #[arg(long, value_name = "CHANNELS")]
    channel: Option<Channels>,
    /// Stay on this frequency, and hear every radio and channel that fits the sample rate
    #[arg(long, alias = "freq", value_name = "HZ", value_parser = parse_center, conflicts_with = "channel")]
    center_freq: Option<Center>,
    /// Samples a second [default: what the channels need, up to 20M]
    #[arg(long, value_name = "HZ", value_parser = parse_hertz)]
    rate: Option<f64>,
    /// How long to listen between hops
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, default_value = "250ms")]
    dwell: f64,
    /// Stop after listening for so long [default: until Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    duration: Option<f64>,
    /// Stop after so many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// List the radios that are plugged in, and stop
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    hardware: HardwareArgs,
    #[command(flatten)]
    radio: RadioArgs,
    #[command(flatten)]
    listing: ListingArgs,
}

impl Args {
    /// The decoder's settings, and the frequencies to be heard.
    fn targets(&self, messages: &Messages) -> Result<(Config, Vec<f64>)> {
        let mut config = self.radio.config()?;
        if let Some(center) = &self.center_freq {
            return Ok((config, vec![input::center_hz(center, messages)]));
        }
        ensure!(
            config.radios.len() <= 1,
            "each radio has channels of its own: give one --phy, or --center-freq to hear several"
        );
        let channels = self.channel.as_ref().unwrap_or(&Channels::All);
        if config.radios.is_empty() {
            config.radios.push(channels.radio()?);
        }
        let frequencies_hz = channels.frequencies_hz(config.radios[0])?;
        Ok((config, frequencies_hz))
    }

    fn schedule(
        &self,
        config: &Config,
        frequencies_hz: &[f64],
        hardware: &Hardware,
    ) -> Result<Schedule> {
        let radio = config.candidates()[0];
        let usual_rate =
            |radio| softphy::radio::Radio::sample_rate(radio, &config.options_of(radio));
        let needed = config.radios.iter().map(|&radio| usual_rate(radio));
        let needed = needed
            .collect::<softphy::Result<Vec<_>>>()?
            .into_iter()
            .reduce(f64::max);
        let widest = hardware.wide_rate()?.max(needed.unwrap_or(0.0));
        let occupied_hz = radio.occupied_hz(widest, &config.options_of(radio))?;
        let hears_several = !config.single_channel && radio.rx_option("center_freq").is_some();
        let centers_hz = |rate| {
            let reach_hz = channels::reach_hz(rate, occupied_hz);
            channels::centers_hz(frequencies_hz, if hears_several { reach_hz } else { 0.0 })
        };
        // The lowest rate that needs no more hops than the widest.
        let suffices = |&rate: &f64| centers_hz(rate).len() == centers_hz(widest).len();
        let rates = needed.map(|needed| [needed, needed.max(widest / 2.0)]);
        let lower = rates.filter(|_| self.center_freq.is_none() || config.single_channel);
        let sample_rate = self
            .rate
            .or(lower.into_iter().flatten().find(suffices))
            .unwrap_or(widest);
        Ok(Schedule {
            sample_rate,
            centers_hz: centers_hz(sample_rate),
            dwell_seconds: self.dwell,
            duration_seconds: self.duration.unwrap_or(f64::INFINITY),
        })
    }
}

pub fn run(args: &Args, messages: &Messages) -> Result<()> {
    if args.list {
        for found in args.hardware.find()? {
            let serial = found.serial.map(|it| format!(" --device serial={it}"));
            let flags = format!("--driver {}{}", found.driver, serial.unwrap_or_default());
            writeln!(io::stdout(), "{}: {flags}", found.label)?;
        }
        return Ok(());
    }
    sniff(args, args.listing.check(&[], &[])?, messages, messages)
}

/// `of_outputs` gets what the outputs have to say, and `messages` the rest.
fn sniff(args: &Args, prints: bool, messages: &Messages, of_outputs: &Messages) -> Result<()> {
    ensure!(
        args.dwell >= MIN_DWELL_SECONDS,
        "--dwell must be at least 10ms"
    );
    ensure!(
        args.duration.is_none_or(|it| it > 0.0),
        "--duration must be above 0"
    );
    let (config, frequencies_hz) = args.targets(messages)?;
    let mut decoder = Decoder::new(config, 1)?;
    let hardware = args.hardware.open()?;
    let schedule = args.schedule(decoder.config(), &frequencies_hz, &hardware)?;
    let (rate, center_hz) = (schedule.sample_rate, schedule.centers_hz[0]);
    decoder.set_low_latency(rate <= MAX_ONE_THREAD_RATE);
    let started = decoder.start(Tuning::new(rate, Some(center_hz)), Clock::new(&[], rate));
    started.map_err(|error| match error {
        softphy::Error::Parameter {
            name: "samp_rate",
            reason,
        } => anyhow!("--rate: {reason}"),
        other => other.into(),
    })?;
    hardware.set_rate(rate)?;
    let gain_db = hardware.tune(&schedule.centers_hz)?;
    announce(&decoder, &hardware, &schedule, gain_db, messages);

    let mut listing = Listing::open(&args.listing, prints, true, of_outputs)?;
    let _deferral = interrupt::defer();
    listing.begin(&Section {
        name: None,
        is_one_of_several: false,
        plans: decoder.plans(),
    })?;
    let mut session = Session {
        decoder,
        listing,
        messages,
        center_hz,
        ok_only: args.listing.ok_only,
        frames_left: args.count.unwrap_or(u64::MAX),
        lost: Losses::default(),
        warned_at: None,
    };
    let (stop, (sender, blocks)) = (&AtomicBool::new(false), reader::queue());
    let (decoded, read) = std::thread::scope(|scope| {
        let (device, schedule) = (hardware.device, &schedule);
        let reader = scope.spawn(move || reader::read(&device, schedule, sender, stop));
        let decoded = session.follow(blocks);
        stop.store(true, Relaxed);
        let read = reader
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (decoded, read)
    });
    let read = read.map(|last| session.note_losses(last));
    session.finish(rate, decoded.and(read))
}

fn announce(
    decoder: &Decoder,
    hardware: &Hardware,
    schedule: &Schedule,
    gain_db: f64,
    messages: &Messages,
) {
    let titles: Vec<_> = decoder
        .plans()
        .iter()
        .map(|plan| plan.radio.title)
        .collect();
    let centers: Vec<_> = schedule
        .centers_hz
        .iter()
        .map(|hz| (hz / 1e6).to_string())
        .collect();
    let hops = match centers.len() {
        1 => String::new(),
        _ => format!(" in turn, for {} s each", schedule.dwell_seconds),
    };
    messages.note(format_args!(
        "listening for {} with {} at {} samples/s and a gain of {gain_db} dB, on {} MHz{hops}",
        titles.join(" and "),
        hardware.driver,
        format_hertz(schedule.sample_rate),
        centers.join(", "),
    ));
    for plan in decoder.plans() {
        if plan.options.get("bandwidth") != decoder.config().options_of(plan.radio).get("bandwidth")
        {
            messages.warn(format_args!(
                "at this sample rate, {} is heard only in channels {} MHz wide; ordinary Wi-Fi needs --rate 20M",
                plan.radio.title,
                plan.occupied_hz / 1e6
            ));
        }
    }
    if schedule.sample_rate > hardware.max_lossless_rate() {
        messages.warn(format_args!(
            "above about {} samples/s, {} loses samples on its USB 2 bus without reporting it",
            format_hertz(hardware.max_lossless_rate()),
            hardware.driver
        ));
    }
}

/// From blocks of samples to the outputs.
struct Session<'a> {
    decoder: Decoder,
    listing: Listing<'a>,
    messages: &'a Messages,
    center_hz: f64,
    ok_only: bool,
    frames_left: u64,
    lost: Losses,
    warned_at: Option<Instant>,
}

impl Session<'_> {
    /// Decodes until the radio ends, or the user or the outputs have had enough.
    fn follow(&mut self, blocks: Receiver<Block>) -> Result<()> {
        self.messages.start_progress(None);
        while !interrupt::requested() && self.frames_left > 0 && self.listing.has_readers() {
            match blocks.recv_timeout(CHECK_EVERY) {
                Ok(block) => self.decode(&block)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(())
    }

    fn decode(&mut self, block: &Block) -> Result<()> {
        let mut frames = Vec::new();
        if block.center_hz != self.center_hz || block.lost_before != Losses::default() {
            self.center_hz = block.center_hz;
            self.decoder.retune(Some(block.center_hz), &mut frames)?;
        }
        if let Some(time) = block.time {
            self.decoder.set_time(time);
        }
        self.decoder.push(&[&block.samples], &mut frames)?;
        self.write(&frames)?;
        self.note_losses(block.lost_before);
        let bytes = self.decoder.samples() * size_of::<softphy::Sample>() as u64;
        self.messages
            .progress(bytes, self.listing.tally().received());
        Ok(())
    }

    fn write(&mut self, frames: &[Frame]) -> Result<()> {
        let wanted = frames.iter().take_while(|it| {
            let has_room = self.frames_left > 0;
            self.frames_left -= u64::from(has_room && (it.frame.fcs_ok || !self.ok_only));
            has_room
        });
        let wanted = &frames[..wanted.count()];
        self.listing.write(wanted).map(drop)
    }

    fn note_losses(&mut self, lost: Losses) {
        self.lost.overflows += lost.overflows;
        self.lost.backlogs += lost.backlogs;
        let is_due = self.warned_at.is_none_or(|at| at.elapsed() >= WARN_EVERY);
        if lost != Losses::default() && is_due {
            self.warned_at = Some(Instant::now());
            self.messages.warn(format_args!(
                "samples were lost ({} so far); a lower --rate or fewer channels may help",
                self.describe_losses()
            ));
        }
    }

    fn describe_losses(&self) -> String {
        let Losses {
            overflows,
            backlogs,
        } = self.lost;
        let all = count(overflows + backlogs, "overflow");
        match backlogs {
            0 => all,
            _ => format!("{all}, {backlogs} of them because decoding fell behind"),
        }
    }

    /// Also after a failure, the frames until then are kept.
    fn finish(mut self, sample_rate: f64, result: Result<()>) -> Result<()> {
        let (mut frames, seconds) = (Vec::new(), self.decoder.samples() as f64 / sample_rate);
        let totals = self.decoder.end(&mut frames);
        let result = result.and(self.write(&frames));
        let unsupported = totals.as_ref().map_or(0, |it| it.get("unsupported"));
        self.messages.end_progress();
        self.messages.note(format_args!(
            "{} in {seconds:.3} s of samples; {}",
            self.listing.tally().describe(unsupported),
            self.describe_losses()
        ));
        let result = result.and(totals.map(drop).map_err(Into::into));
        // A live capture is whole after every frame, and cannot be made again.
        let failed = result.is_err() && self.listing.tally().received() == 0;
        result.and(self.listing.finish(failed))
    }
}
