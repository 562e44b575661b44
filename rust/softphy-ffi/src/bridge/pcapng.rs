//! Captures for Wireshark.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime};

use crate::status::{Result, guard};
use softphy::Error;
use softphy::frame::{Hint, Phy};
use softphy_pcap::{Packet, Sink, Station};

/// An earlier `rx_time` than this, in 2001, counts from when the radio was switched on.
const EARLIEST_DATE: Duration = Duration::from_secs(1_000_000_000);

#[cxx::bridge(namespace = "softphy_bridge")]
mod ffi {
    struct PcapngSettings {
        /// 0 where it is not known.
        center_hz: f64,
        /// Seconds since 1970, or NaN for the moment of the first start.
        start_s: f64,
        bandwidth_hz: f64,
        full_scale_dbm: f64,
        hints: bool,
    }

    /// A PDU's metadata. Numbers that it lacks are NaN, and names are empty.
    struct PcapngMetadata {
        phy: String,
        sync: String,
        /// Whether it comes from an `ok` port, ours or a peer's.
        from_ok_port: bool,
        hint_bits: usize,
        rx_time_whole_s: f64,
        rx_time_fraction_s: f64,
        stream_time_s: f64,
        rx_freq_hz: f64,
        offset: f64,
        sample_rate: f64,
        snr_db: f64,
        rssi_dbfs: f64,
        frequency_offset_hz: f64,
        channel: f64,
        lqi: f64,
        encoding: f64,
    }

    struct PcapngCounter {
        name: String,
        value: u64,
    }

    extern "Rust" {
        type PcapngSink;

        fn open_pcapng(
            path: &[u8],
            phy: &str,
            settings: &PcapngSettings,
        ) -> Result<Box<PcapngSink>>;
        fn start(&mut self) -> Result<()>;
        fn write(&mut self, psdu: &[u8], hints: &[u8], meta: &PcapngMetadata) -> Result<()>;
        fn close(&mut self) -> Result<()>;
        fn counters(&self) -> Vec<PcapngCounter>;
    }
}

pub(crate) struct PcapngSink {
    sink: Sink,
    phy: Phy,
    center_hz: Option<f64>,
    /// The time of the receiver's first sample.
    start: Option<Duration>,
    /// One reading of a radio's clock that has no date, and the date that it stands for.
    anchor: Option<(Duration, Duration)>,
}

fn known(value: f64) -> Option<f64> {
    Some(value).filter(|value| !value.is_nan())
}

fn seconds(name: &'static str, value: f64) -> softphy::Result<Option<Duration>> {
    let time = known(value).map(Duration::try_from_secs_f64).transpose();
    time.map_err(|_| Error::parameter(name, format!("{value} s is negative or too large")))
}

fn whole<T: TryFrom<u64>>(value: f64) -> Option<T> {
    T::try_from(known(value).filter(|&value| value >= 0.0)? as u64).ok()
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn open_pcapng(path: &[u8], phy: &str, settings: &ffi::PcapngSettings) -> Result<Box<PcapngSink>> {
    guard(|| {
        let (phy, center_hz) = (phy.parse()?, settings.center_hz);
        let mut station = Station::new(phy);
        station.bandwidth_hz = settings.bandwidth_hz;
        station.full_scale_dbm = settings.full_scale_dbm;
        station.hints = settings.hints;
        if !(0.0..f64::INFINITY).contains(&center_hz) {
            let reason = format!("{center_hz} is neither a frequency nor 0");
            return Err(Error::parameter("center_freq", reason).into());
        }
        Ok(Box::new(PcapngSink {
            phy,
            center_hz: Some(center_hz).filter(|&hz| hz > 0.0),
            start: seconds("start_time", settings.start_s)?,
            anchor: None,
            sink: Sink::open(OsStr::from_bytes(path).as_ref(), station)?,
        }))
    })
}

impl PcapngSink {
    fn start(&mut self) -> Result<()> {
        self.start.get_or_insert_with(now);
        guard(|| Ok(self.sink.resume()?))
    }

    fn write(&mut self, psdu: &[u8], hints: &[u8], meta: &ffi::PcapngMetadata) -> Result<()> {
        guard(|| {
            let hints = self.check(psdu, hints, meta)?;
            let counted = seconds("offset", meta.offset / meta.sample_rate)?;
            let stream_time = seconds("stream_time", meta.stream_time_s)?.or(counted);
            let mut packet = Packet::new(psdu, self.time(meta, stream_time)?);
            packet.fcs_removed = meta.from_ok_port && self.phy == Phy::Ieee80211;
            packet.hints = &hints;
            packet.stream_time = stream_time;
            packet.offset = whole(meta.offset);
            packet.sync = meta.sync.parse().ok();
            packet.snr_db = known(meta.snr_db).map(|value| value as f32);
            packet.rssi_dbfs = known(meta.rssi_dbfs).map(|value| value as f32);
            packet.frequency_offset_hz = known(meta.frequency_offset_hz).map(|value| value as f32);
            packet.center_hz = known(meta.rx_freq_hz).or(self.center_hz);
            packet.channel = whole(meta.channel);
            packet.lqi = whole(meta.lqi);
            packet.encoding = whole(meta.encoding);
            Ok(self.sink.write(&packet)?)
        })
    }

    /// The hints, if the PDU is one of this sink's radio.
    fn check(&self, psdu: &[u8], hints: &[u8], meta: &ffi::PcapngMetadata) -> Result<Vec<Hint>> {
        if !meta.phy.is_empty() && meta.phy != self.phy.name() {
            let reason = format!("a frame of phy {}, in a capture of {}", meta.phy, self.phy);
            return Err(Error::input(reason).into());
        }
        Ok(match hints {
            [] => Vec::new(),
            _ => Hint::parse(hints, meta.hint_bits, psdu.len())?,
        })
    }

    /// By the radio's clock if that has a date, else by the time since the first sample, else by the
    /// computer's clock.
    fn time(
        &mut self,
        meta: &ffi::PcapngMetadata,
        stream_time: Option<Duration>,
    ) -> Result<Duration> {
        let whole = seconds("rx_time", meta.rx_time_whole_s)?;
        let parts = whole.zip(seconds("rx_time", meta.rx_time_fraction_s)?);
        let after_start = |time| {
            self.start
                .map_or_else(now, |start| start.saturating_add(time))
        };
        Ok(
            match parts.map(|(whole, fraction)| whole.saturating_add(fraction)) {
                Some(clock) if clock >= EARLIEST_DATE => clock,
                // Not from our receivers: only the steps of this clock show how many samples were lost.
                Some(clock) if meta.stream_time_s.is_nan() => {
                    let first = (clock, after_start(stream_time.unwrap_or(clock)));
                    let (reading, date) = *self.anchor.get_or_insert(first);
                    date.saturating_add(clock).saturating_sub(reading)
                }
                _ => stream_time.map_or_else(now, after_start),
            },
        )
    }

    fn close(&mut self) -> Result<()> {
        guard(|| {
            self.sink.close();
            Ok(())
        })
    }

    fn counters(&self) -> Vec<ffi::PcapngCounter> {
        let convert = |(name, value): (&str, u64)| ffi::PcapngCounter {
            name: name.into(),
            value,
        };
        self.sink.counters().into_iter().map(convert).collect()
    }
}
