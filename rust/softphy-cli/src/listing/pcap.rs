//! pcapng, with an interface for each radio.

use std::io;

use softphy_decode::{Frame, Plan};
use softphy_files::capture::{Station, Writer};

use super::report::{Report, Section};
use crate::output::Output;

pub struct Pcap {
    writer: Writer<Output>,
    full_scale_dbm: f64,
    hints: bool,
    /// The interface of a capture that ends without frames.
    fallback: Option<Station>,
    has_frames: bool,
}

impl Pcap {
    pub fn new(output: Output, full_scale_dbm: f64, hints: bool) -> io::Result<Self> {
        let mut writer = Writer::without_stations(output)?;
        writer.flush()?;
        Ok(Self {
            writer,
            full_scale_dbm,
            hints,
            fallback: None,
            has_frames: false,
        })
    }

    fn station(&self, plan: &Plan) -> Station {
        let mut station = Station::new(plan.radio.phy);
        if plan.radio.rx_option("bandwidth").is_some() {
            station.bandwidth_hz = plan.occupied_hz;
        }
        (station.full_scale_dbm, station.hints) = (self.full_scale_dbm, self.hints);
        station
    }
}

impl Report for Pcap {
    /// Many tools take only one link type, so with several radios each gets its interface with its
    /// first frame, and one that hears nothing gets none.
    fn begin(&mut self, section: &Section) -> io::Result<()> {
        match section.plans {
            [only] => self.writer.add_station(&self.station(only)).map(drop),
            plans => {
                self.fallback = plans.first().map(|plan| self.station(plan));
                Ok(())
            }
        }
    }

    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        self.has_frames = true;
        self.writer
            .write_from(&self.station(&frame.plan), &frame.packet())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// libpcap refuses a capture without any interface.
    fn finish(&mut self) -> io::Result<()> {
        if let Some(station) = self.fallback.as_ref().filter(|_| !self.has_frames) {
            self.writer.add_station(station)?;
        }
        self.flush()
    }
}
