//! A network as plain data, field for field as in its TOML file.

use serde::{Deserialize, Deserializer, de};
use softphy::frame::Phy;
use softphy::link::Scheme;
use softphy::microack::Mode;
use softphy::phy::carrier::Sensing;
use softphy::phy::ieee802154::Synchronizer;
use softphy::radio::{self, Settings};
use std::str::FromStr;

/// The version of the file format. It changes only when a key is removed or changes its meaning.
pub(super) const VERSION: u32 = 1;

/// Declares a table of the file: each key with its type and its default.
macro_rules! table {
    ($(#[$meta:meta])* $name:ident { $($(#[$about:meta])* $key:ident: $type:ty = $default:expr),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields, expecting = "a table")]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$about])* pub $key: $type),+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default),+ }
            }
        }
    };
}

/// Reads one of the core crate's named choices.
fn named<'de, D: Deserializer<'de>, T: FromStr<Err = softphy::Error>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let parsed = String::deserialize(deserializer)?.parse();
    parsed.map_err(|error| de::Error::custom(super::error::reason(error)))
}

table! {
    /// A network and its traffic. In a list of nodes, a name that ends in `*` stands for all that
    /// begin with the rest of it.
    Scenario {
        /// The version of the format.
        version: u32 = VERSION,
        /// How long the network runs.
        seconds: f64 = 1.0,
        /// If given, every run has the shadowing, crystals and echoes of this seed.
        layout_seed: Option<u64> = None,
        /// What all nodes send and receive with.
        radio: Radio = Radio::default(),
        /// How much is lost between two places.
        channel: Channel = Channel::default(),
        /// Echoes and fading, if there are any.
        multipath: Option<Multipath> = None,
        /// When nodes may send.
        mac: Mac = Mac::default(),
        /// The nodes. Results number them in this order.
        #[serde(rename = "node")]
        nodes: Vec<Node> = Vec::new(),
        /// Pairs of nodes whose loss is given.
        #[serde(rename = "loss")]
        losses: Vec<Loss> = Vec::new(),
        /// Senders of other networks.
        wifi: Vec<Wifi> = Vec::new(),
        /// Bursts of noise.
        noise: Vec<Noise> = Vec::new(),
        /// Frames that nobody acknowledges.
        #[serde(rename = "broadcast")]
        broadcasts: Vec<Broadcast> = Vec::new(),
        /// Packets over reliable links.
        #[serde(rename = "link")]
        links: Vec<LinkFlow> = Vec::new(),
        /// SPaC packets along a route.
        #[serde(rename = "route")]
        routes: Vec<Route> = Vec::new(),
        /// SPaC packets to everyone.
        #[serde(rename = "flood")]
        floods: Vec<Flood> = Vec::new(),
        /// Packets under micro-ACK.
        #[serde(rename = "microack")]
        microacks: Vec<MicroackFlow> = Vec::new(),
    }
}

table! {
    /// The radio of every node.
    Radio {
        /// The format of its frames, and its kind unless `modem` is another with that format.
        #[serde(deserialize_with = "named")]
        phy: Phy = Phy::Ieee802154,
        /// The radio that the file's `phy` names, if that is not the format's own: LEAD, for one.
        #[serde(skip)]
        modem: Option<&'static radio::Radio> = None,
        /// The table's other keys, which are options of that radio's receiver or transmitter.
        #[serde(skip)]
        options: Settings = Settings::new(),
        /// The transmit power.
        power_dbm: f64 = 0.0,
        /// How far the receiver's noise is above thermal noise.
        noise_figure_db: f64 = 10.0,
        /// Each crystal is off by up to this much.
        crystal_ppm: f64 = 20.0,
        /// The carrier, which turns a crystal's error into an offset of frequency.
        carrier_mhz: f64 = 2440.0,
        /// Whether frames end in a postamble, and receivers look for it. DQPSK has none.
        postamble: bool = false,
        /// Whether receivers subtract a frame to find what lay under it. DQPSK does not.
        cancellation: bool = true,
        /// Whether 802.15.4 despreads hard chips and gives the thesis's hints.
        hamming_hints: bool = false,
        /// How 802.15.4 finds timing and carrier.
        #[serde(deserialize_with = "named")]
        synchronizer: Synchronizer = Synchronizer::Coherent,
        /// The rate of 802.11.
        rate_mbps: u32 = 6,
    }
}

table! {
    /// Log-distance path loss with log-normal shadowing.
    Channel {
        /// The loss at 1 m or less.
        reference_loss_db: f64 = 40.0,
        /// The loss grows by ten times this many dB with each factor of ten in distance.
        path_loss_exponent: f64 = 3.0,
        /// The deviation of each pair's own further loss, which is the same both ways.
        shadowing_db: f64 = 0.0,
        /// The deviation of each frame's own further loss.
        fading_db: f64 = 0.0,
    }
}

table! {
    /// Rayleigh echoes with an exponential profile, beside a direct path.
    Multipath {
        /// The echoes' rms spread of delay. 0 gives flat fading.
        delay_spread_ns: f64 = 30.0,
        /// The power of the direct path over that of the echoes, as a ratio.
        rice_k: f64 = 0.0,
        /// How long the echoes take to become other ones. They hold still during a frame.
        coherence_seconds: f64 = f64::INFINITY,
        /// Whether they are scaled to leave the power as it is, so that they only distort.
        keep_power: bool = false,
    }
}

table! {
    /// Medium access. What is not given has the radio's own value.
    Mac {
        /// What makes a node wait. With [`Sensing::Off`] it neither listens nor backs off.
        #[serde(deserialize_with = "named")]
        carrier_sense: Sensing = Sensing::Energy,
        /// The power that makes the channel busy; by default 3 dB above the noise.
        threshold_dbm: Option<f64> = None,
        /// A first backoff is below 2 to this power of slots.
        min_exponent: Option<u32> = None,
        /// How far that power grows.
        max_exponent: Option<u32> = None,
        /// The unit of backoff.
        slot_us: Option<f64> = None,
        /// From the decision to send until the frame starts. The node is deaf meanwhile.
        turnaround_us: Option<f64> = None,
    }
}

table! {
    /// One radio.
    Node {
        /// What the rest of the scenario calls it.
        name: String = String::new(),
        /// Its place, in metres.
        x: f64 = 0.0,
        /// Its place, in metres.
        y: f64 = 0.0,
        /// Its own transmit power.
        power_dbm: Option<f64> = None,
        /// Its crystal's error, in place of a random one.
        ppm: Option<f64> = None,
    }
}

table! {
    /// The loss between two nodes, in place of their path loss and shadowing.
    Loss {
        /// The nodes.
        between: [String; 2] = Default::default(),
        /// The loss. It may be infinite.
        db: f64 = f64::INFINITY,
    }
}

table! {
    /// An 802.11 sender of another network, which sends at random times and defers to nobody.
    Wifi {
        /// Its place, in metres.
        x: f64 = 0.0,
        /// Its place, in metres.
        y: f64 = 0.0,
        /// Its power over its whole channel.
        power_dbm: f64 = 15.0,
        /// The share of the time for which it sends.
        busy_share: f64 = 0.1,
        /// The length of its PSDUs.
        frame_bytes: usize = 1500,
        /// Their rate.
        rate_mbps: u32 = 24,
        /// How far its channel's centre lies above this network's.
        offset_mhz: f64 = 0.0,
    }
}

table! {
    /// Bursts of white noise that start at random, whatever is being sent.
    Noise {
        /// The nodes that they reach, all at the same times and powers.
        at: Vec<String> = vec!["*".into()],
        /// How many start in a second, on average.
        per_second: f64 = 100.0,
        /// The shortest and the longest. The logarithms of the lengths are spread evenly.
        length_us: [f64; 2] = [100.0; 2],
        /// The least and the greatest power at those nodes, over the sampled band.
        power_dbm: [f64; 2] = [-70.0; 2],
        /// Whether they cover micro-ACK's feedback channel too, with the same power in each hertz.
        hits_feedback: bool = false,
    }
}

table! {
    /// Standard data frames with random payloads, which nobody acknowledges.
    Broadcast {
        /// The senders.
        from: Vec<String> = Vec::new(),
        /// The nodes that listen for them.
        to: Vec<String> = Vec::new(),
        /// The length of a PSDU, with its MAC header and FCS.
        frame_bytes: usize = 127,
        /// The PSDU bits that each sender offers in a second. Infinity is as many as it can send.
        bit_rate: f64 = f64::INFINITY,
        /// Each frame is late by a random part of up to this share of the interval between two.
        jitter: f64 = 1.0,
        /// The most frames from each sender.
        packets: u64 = u64::MAX,
    }
}

table! {
    /// Packets along a path, with a [`Link`](softphy::link::Link) on each hop.
    LinkFlow {
        /// The source, any relays, and the destination.
        path: Vec<String> = Vec::new(),
        /// How damaged frames are recovered.
        #[serde(deserialize_with = "named")]
        scheme: Scheme = Scheme::Adaptive,
        /// The length of a packet.
        packet_bytes: usize = 100,
        /// The packet bits offered in a second. Infinity is as many as the link takes.
        bit_rate: f64 = f64::INFINITY,
        /// The most packets offered.
        packets: u64 = u64::MAX,
        /// This flow's own rate of 802.11.
        rate_mbps: Option<u32> = None,
        /// The link's setting of that name.
        max_psdu_bytes: Option<usize> = None,
        /// The link's setting of that name.
        fragment_bytes: Option<usize> = None,
        /// The link's setting of that name.
        hint_threshold: Option<u8> = None,
        /// The link's setting of that name.
        round_frames: Option<usize> = None,
        /// Whether the link chooses each frame's rate, length and postamble: `rate_mbps = "auto"`.
        #[serde(skip)]
        adapt_radio: bool = false,
        /// Whether each node joins damaged copies of a frame before its link sees them.
        combining: bool = false,
        /// So many bytes at the start of every packet are the same, as headers are.
        header_bytes: usize = 0,
        /// If given, packets go so many at a time, once all before them are acknowledged.
        batch: Option<u64> = None,
        /// So many packets go first, and are not counted. They are among `packets`.
        warm_up_packets: u64 = 0,
        /// The source stops when its frames have taken this long, which bounds a hopeless run.
        max_airtime_seconds: f64 = f64::INFINITY,
        /// If not empty, the packets to send in place of random ones. Their delay is not measured.
        #[serde(skip)]
        contents: Vec<Vec<u8>> = Vec::new(),
    }
}

table! {
    /// Packets from a micro-ACK [`Sender`](softphy::microack::Sender) to a receiver, which several
    /// flows may share. All flows have one feedback channel.
    MicroackFlow {
        /// The sender.
        from: String = String::new(),
        /// The receiver.
        to: String = String::new(),
        /// The length of a packet.
        packet_bytes: usize = 1500,
        /// The packet bits offered in a second. Infinity is as many as the sender takes.
        bit_rate: f64 = f64::INFINITY,
        /// The most packets offered.
        packets: u64 = u64::MAX,
        /// This flow's own rate.
        rate_mbps: Option<u32> = None,
        /// The sender's setting of that name.
        #[serde(deserialize_with = "named")]
        mode: Mode = Mode::Combining,
        /// The sender's setting of that name.
        attempts: u8 = 7,
        /// From the end of a group to the arrival of its answer.
        feedback_delay_us: f64 = 17.5,
    }
}

table! {
    /// SPaC packets along a path, one at a time on each hop (SPaC, 6.1 and 6.2).
    Route {
        /// The source, any relays, and the destination.
        path: Vec<String> = Vec::new(),
        /// The length of a packet, without its CRC.
        packet_bytes: usize = 34,
        /// The packet bits offered in a second. Infinity is as many as the first hop takes.
        bit_rate: f64 = f64::INFINITY,
        /// The most packets offered.
        packets: u64 = u64::MAX,
        /// The most transmissions of a packet on one hop. With 1 there are no acknowledgments.
        attempts: u64 = 3,
        /// Whether damaged copies are combined.
        combining: bool = true,
        /// Whether copies that were meant for another node are among them.
        overhearing: bool = true,
        /// Whether a node takes a packet that was meant for an earlier one: opportunistic routing.
        shortcuts: bool = false,
    }
}

table! {
    /// SPaC packets that every node sends on once (SPaC, 6.3).
    Flood {
        /// The source.
        from: String = String::new(),
        /// The nodes that receive and relay.
        to: Vec<String> = vec!["*".into()],
        /// The length of a packet, without its CRC.
        packet_bytes: usize = 34,
        /// The packet bits offered in a second.
        bit_rate: f64 = 1000.0,
        /// The most packets offered.
        packets: u64 = u64::MAX,
        /// A node waits for a random time up to this before it relays.
        delay_seconds: f64 = 0.02,
        /// Whether damaged copies are combined.
        combining: bool = true,
    }
}

impl Node {
    /// A node at a place given in metres.
    pub fn new(name: &str, x: f64, y: f64) -> Self {
        Self {
            name: name.into(),
            x,
            y,
            ..Self::default()
        }
    }
}

impl Scenario {
    /// A network without nodes.
    pub fn new(phy: Phy, seconds: f64) -> Self {
        Self {
            seconds,
            radio: Radio {
                phy,
                ..Radio::default()
            },
            ..Self::default()
        }
    }

    /// The seed of shadowing, crystals and echoes in the run `seed`.
    pub(super) fn layout_seed_of(&self, seed: u64) -> u64 {
        self.layout_seed.unwrap_or(seed)
    }

    /// The nodes that each of `names` stands for, in that order and with any repeats.
    pub(super) fn named<'a>(&'a self, names: &'a [String]) -> impl Iterator<Item = usize> + 'a {
        names.iter().flat_map(move |name| {
            let fits = move |node: &Node| match name.strip_suffix('*') {
                Some(start) => node.name.starts_with(start),
                None => node.name == *name,
            };
            (0..self.nodes.len()).filter(move |&index| fits(&self.nodes[index]))
        })
    }

    pub(super) fn node(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node.name == name)
    }
}
