//! One JSON object a frame, under the metadata keys of the blocks.

use std::io::{self, Write};

use serde::ser::{Serialize, SerializeMap, Serializer};
use softphy::frame::Value;
use softphy_files::units::format_moment;

use super::{Report, hex};
use crate::listen::Heard;
use crate::output::Output;

pub struct Lines {
    output: Output,
    hints: bool,
}

impl Lines {
    pub fn new(output: Output, hints: bool) -> Self {
        Self { output, hints }
    }
}

impl Report for Lines {
    fn write(&mut self, heard: &Heard) -> io::Result<()> {
        let hints = self.hints;
        serde_json::to_writer(&mut self.output, &Object { heard, hints })?;
        self.output.write_all(b"\n")
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

struct Object<'a> {
    heard: &'a Heard,
    hints: bool,
}

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (heard, frame) = (self.heard, &self.heard.frame);
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("number", &heard.number)?;
        map.serialize_entry("phy", frame.phy.name())?;
        map.serialize_entry("time", &heard.elapsed_s)?;
        if heard.dated {
            map.serialize_entry("datetime", &format_moment(heard.time))?;
        }
        map.serialize_entry("offset", &frame.offset)?;
        map.serialize_entry("duration_samples", &frame.duration_samples)?;
        map.serialize_entry("fcs_ok", &frame.fcs_ok)?;
        map.serialize_entry("sync", frame.sync.name())?;
        map.serialize_entry("snr", &frame.snr_db)?;
        map.serialize_entry("rssi", &frame.rssi_dbfs)?;
        map.serialize_entry("frequency offset", &frame.frequency_offset_hz)?;
        map.serialize_entry("psdu", &hex(&frame.psdu))?;
        for (key, value) in &frame.extras {
            map.serialize_entry(key, &Extra(value))?;
        }
        if self.hints {
            let hints: Vec<_> = frame.hints.iter().map(|hint| hint.value()).collect();
            map.serialize_entry("hint_bits", &frame.phy.hint_bits())?;
            map.serialize_entry("hints", &hints)?;
        }
        if let Some(llrs) = &frame.llrs {
            map.serialize_entry("llrs", llrs)?;
        }
        map.end()
    }
}

struct Extra<'a>(&'a Value);

impl Serialize for Extra<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(value) => value.serialize(to),
            Value::Long(value) => value.serialize(to),
            Value::Unsigned(value) => value.serialize(to),
            Value::Double(value) => value.serialize(to),
            Value::Bytes(values) => values.serialize(to),
            Value::Floats(values) => values.serialize(to),
            Value::Samples(values) => to.collect_seq(values.iter().map(|z| [z.re, z.im])),
        }
    }
}
