//! Who was heard, how well, and how much of it was lost.

use std::collections::{BTreeSet, HashMap};

use softphy::frame::MacFraming;
use softphy::mac::Address;
use softphy::radio::Radio;

use crate::fields::Fields;
use crate::frame::Frame;

/// Phones that probe with random addresses would fill any list.
const MAX_DEVICES: usize = 10_000;
/// For one device.
const MAX_COUNTERS: usize = 256;
/// A longer step of a sequence number is a restart, or a time on another channel, and not a loss.
const MAX_GAP: u16 = 32;

/// One radio that was heard.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Device {
    /// Its kind.
    pub radio: &'static Radio,
    /// The address from which it sent.
    pub address: Address,
    /// The last PAN identifier or BSSID that it named, other than the wildcard.
    pub network: Option<Address>,
    /// The network's name, if it announced one.
    pub ssid: Option<Vec<u8>>,
    /// The channels on which it was heard.
    pub channels: BTreeSet<u32>,
    /// Its frames that arrived with a valid FCS.
    pub valid: u64,
    /// Its damaged frames, as far as their address could be trusted.
    pub damaged: u64,
    /// Its frames that were repaired.
    pub repaired: u64,
    /// Of its valid and repaired frames, those that were sent again.
    pub retries: u64,
    /// Whether its sequence numbers jumped too far to tell loss from a restart. Such steps are left
    /// out of [`Device::loss`], which may then be too low.
    pub has_long_gaps: bool,
    /// How many sequence numbers it used, by the steps between those that were seen.
    numbers: u64,
    /// Of those, how many have no valid or repaired frame.
    missing: u64,
    rssi_sum_db: f64,
    snr_sum_db: f64,
    levels: u64,
    counters: HashMap<CounterKey, Counter>,
}

/// A sender has several sequence counters: for 802.15.4 beacons, and for each 802.11 QoS stream.
type CounterKey = (usize, bool, Option<(Option<Address>, u8)>);

#[derive(Debug, Clone, Copy)]
struct Counter {
    newest: u16,
    /// Bit n is set if the number n before `newest` is counted as missing.
    missing: u64,
}

impl Device {
    /// The share of its sequence numbers for which no whole frame was had. Numbers count from the
    /// first that was seen to the last. `None` with fewer than two.
    pub fn loss(&self) -> Option<f64> {
        (self.numbers > 1).then(|| self.missing as f64 / self.numbers as f64)
    }

    /// The mean level of its frames.
    pub fn rssi_dbfs(&self) -> f64 {
        self.rssi_sum_db / self.levels as f64
    }

    /// Their mean signal-to-noise ratio.
    pub fn snr_db(&self) -> f64 {
        self.snr_sum_db / self.levels as f64
    }

    fn add(&mut self, frame: &Frame) {
        let (soft, fields) = (&frame.frame, &frame.fields);
        match (frame.repair, soft.fcs_ok) {
            (Some(_), _) => self.repaired += 1,
            (_, true) => self.valid += 1,
            _ => self.damaged += 1,
        }
        if frame.repair.is_none() && (soft.rssi_dbfs + soft.snr_db).is_finite() {
            self.rssi_sum_db += f64::from(soft.rssi_dbfs);
            self.snr_sum_db += f64::from(soft.snr_db);
            self.levels += 1;
        }
        if soft.fcs_ok {
            self.retries += u64::from(fields.retry == Some(true));
            self.channels.extend(frame.channel());
            self.network = fields.network.filter(|it| !it.is_group()).or(self.network);
            // A probe request names the network that is looked for, not the sender's own.
            if fields.network == Some(self.address)
                && fields.ssid.as_ref().is_some_and(|it| !it.is_empty())
            {
                self.ssid.clone_from(&fields.ssid);
            }
        }
        match (
            fields.sequence,
            frame.repair.filter(|it| it.across_recordings),
        ) {
            // Each recording that had a copy has counted the number as missing.
            (Some(_), Some(repair)) => {
                self.missing = self.missing.saturating_sub(repair.copies as u64)
            }
            (Some(number), None) => self.count_number(frame, number),
            (None, _) => {}
        }
    }

    fn count_number(&mut self, frame: &Frame, number: u16) {
        let (fields, is_whole) = (&frame.fields, frame.frame.fcs_ok);
        let (modulus, is_own_beacon) = match self.radio.mac_framing() {
            MacFraming::Ieee802154 => (1 << 8, fields.kind == Some("beacon")),
            _ => (1 << 12, false),
        };
        // The numbers of QoS frames without data are arbitrary.
        if fields.tid.is_some() && fields.subtype.is_some_and(|name| name.contains("null")) {
            return;
        }
        let key = (
            frame.recording,
            is_own_beacon,
            fields.tid.map(|tid| (fields.receiver, tid)),
        );
        if self.counters.len() == MAX_COUNTERS && !self.counters.contains_key(&key) {
            self.counters.clear();
        }
        let steps = |from: u16, to: u16| to.wrapping_sub(from) % modulus;
        match self.counters.get_mut(&key) {
            Some(counter) if steps(number, counter.newest) < u64::BITS as u16 => {
                let bit = u64::from(is_whole) << steps(number, counter.newest);
                self.missing -= u64::from(counter.missing & bit != 0);
                counter.missing &= !bit;
            }
            Some(counter) if steps(counter.newest, number) <= MAX_GAP => {
                let step = steps(counter.newest, number);
                let new = ((1 << step) - 1) & !u64::from(is_whole);
                (counter.newest, counter.missing) = (number, counter.missing << step | new);
                self.numbers += u64::from(step);
                self.missing += u64::from(new.count_ones());
            }
            counter => {
                self.has_long_gaps |= counter.is_some();
                let missing = u64::from(!is_whole);
                self.counters.insert(
                    key,
                    Counter {
                        newest: number,
                        missing,
                    },
                );
                self.numbers += 1;
                self.missing += missing;
            }
        }
    }
}

/// The devices that sent the frames given to [`Devices::add`].
#[derive(Debug, Default)]
pub struct Devices {
    /// By radio, address, and the PAN within which a short address holds.
    all: HashMap<(&'static Radio, Address, Option<Address>), Device>,
    /// The frames of devices that found the list full.
    pub left_out: u64,
}

impl Devices {
    /// Counts a frame. One that names no sender, as an acknowledgment does not, counts for nobody.
    pub fn add(&mut self, frame: &Frame) {
        let Fields {
            transmitter: Some(address),
            network,
            ..
        } = frame.fields
        else {
            return;
        };
        let key = (
            frame.radio(),
            address,
            network.filter(|_| address.bytes().len() == 2),
        );
        if self.all.len() == MAX_DEVICES && !self.all.contains_key(&key) {
            self.left_out += 1;
            return;
        }
        let new = || Device {
            radio: frame.radio(),
            address,
            network: None,
            ssid: None,
            channels: BTreeSet::new(),
            valid: 0,
            damaged: 0,
            repaired: 0,
            retries: 0,
            has_long_gaps: false,
            numbers: 0,
            missing: 0,
            rssi_sum_db: 0.0,
            snr_sum_db: 0.0,
            levels: 0,
            counters: HashMap::new(),
        };
        self.all.entry(key).or_insert_with(new).add(frame);
    }

    /// Those from which a whole frame was had, the busiest first. An address that only damaged
    /// frames give may never have been sent.
    pub fn heard(&self) -> Vec<&Device> {
        let mut heard: Vec<_> = self
            .all
            .values()
            .filter(|it| it.valid + it.repaired > 0)
            .collect();
        heard.sort_by_key(|it| {
            (
                std::cmp::Reverse(it.valid + it.damaged),
                it.radio.name,
                it.address,
                it.network,
            )
        });
        heard
    }
}
