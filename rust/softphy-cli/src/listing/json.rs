//! One JSON object a frame, under the metadata keys of the blocks.

use std::io::{self, Write};

use serde::ser::{Serialize, SerializeMap, Serializer};
use softphy::frame::Value;
use softphy_decode::{Frame, doubted_bytes};
use softphy_files::units::format_moment;

use super::report::{Report, Section, hex};
use crate::output::Output;

pub struct Lines {
    output: Output,
    hints: bool,
    /// Of each recording, if there are several.
    names: Vec<Option<String>>,
}

impl Lines {
    pub fn new(output: Output, hints: bool) -> Self {
        Self {
            output,
            hints,
            names: Vec::new(),
        }
    }
}

impl Report for Lines {
    fn begin(&mut self, section: &Section) -> io::Result<()> {
        self.names.push(
            section
                .name
                .filter(|_| section.is_one_of_several)
                .map(String::from),
        );
        Ok(())
    }

    fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let (hints, file) = (
            self.hints,
            self.names.get(frame.recording).and_then(Option::as_deref),
        );
        serde_json::to_writer(&mut self.output, &Object { frame, hints, file })?;
        self.output.write_all(b"\n")
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

struct Object<'a> {
    frame: &'a Frame,
    file: Option<&'a str>,
    hints: bool,
}

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (frame, soft) = (self.frame, &self.frame.frame);
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("number", &frame.number)?;
        if let Some(file) = self.file {
            map.serialize_entry("file", file)?;
        }
        map.serialize_entry("phy", soft.phy.name())?;
        map.serialize_entry("time", &frame.elapsed_s)?;
        if frame.dated {
            map.serialize_entry("datetime", &format_moment(frame.time))?;
        }
        map.serialize_entry("offset", &soft.offset)?;
        map.serialize_entry("duration_samples", &soft.duration_samples)?;
        map.serialize_entry("fcs_ok", &soft.fcs_ok)?;
        map.serialize_entry("repaired", &frame.repair.is_some())?;
        if let Some(repair) = frame.repair {
            map.serialize_entry("copies", &repair.copies)?;
            map.serialize_entry("last_copy", &repair.last_copy)?;
        }
        describe(frame, &mut map)?;
        map.serialize_entry("sync", soft.sync.name())?;
        map.serialize_entry("snr", &soft.snr_db)?;
        map.serialize_entry("rssi", &soft.rssi_dbfs)?;
        map.serialize_entry("frequency offset", &soft.frequency_offset_hz)?;
        map.serialize_entry("psdu", &hex(&soft.psdu))?;
        for (key, value) in &soft.extras {
            map.serialize_entry(key, &Extra(value))?;
        }
        if self.hints {
            let hints: Vec<_> = soft.hints.iter().map(|hint| hint.value()).collect();
            map.serialize_entry("hint_bits", &soft.phy.hint_bits())?;
            map.serialize_entry("hints", &hints)?;
        }
        if let Some(llrs) = &soft.llrs {
            map.serialize_entry("llrs", llrs)?;
        }
        map.end()
    }
}

/// What the header says, and where the receiver has doubts. What is not known is left out.
fn describe<M: SerializeMap>(frame: &Frame, map: &mut M) -> Result<(), M::Error> {
    fn optional<M: SerializeMap>(
        map: &mut M,
        key: &str,
        value: Option<impl Serialize>,
    ) -> Result<(), M::Error> {
        value.map_or(Ok(()), |value| map.serialize_entry(key, &value))
    }
    let (soft, fields) = (&frame.frame, &frame.fields);
    // A wideband receiver gives the channel itself.
    optional(
        map,
        "channel",
        frame.channel().filter(|_| soft.extra("channel").is_none()),
    )?;
    optional(map, "type", fields.kind)?;
    optional(map, "subtype", fields.subtype)?;
    for (key, address) in [
        ("source", fields.source),
        ("destination", fields.destination),
        (
            "transmitter",
            fields.transmitter.filter(|&it| Some(it) != fields.source),
        ),
        (
            "receiver",
            fields.receiver.filter(|&it| Some(it) != fields.destination),
        ),
        ("network", fields.network),
    ] {
        optional(map, key, address.map(|it| it.to_string()))?;
    }
    optional(
        map,
        "ssid",
        fields.ssid.as_deref().map(String::from_utf8_lossy),
    )?;
    optional(map, "sequence", fields.sequence)?;
    optional(map, "retry", fields.retry)?;
    let runs = doubted_bytes(soft)
        .into_iter()
        .map(|run| [run.start, run.end - 1]);
    optional(
        map,
        "doubted_bytes",
        (!soft.fcs_ok).then(|| runs.collect::<Vec<_>>()),
    )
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
