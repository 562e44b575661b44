#include "base/c_api.h"
#include "bindings.h"
#include <bridge/link.h>
#include <cmath>
#include <gnuradio/softphy/carrier_sense.h>
#include <gnuradio/softphy/link.h>
#include <softphy/feedback.h>

namespace {

using block = gr::softphy::link;

//! rust::Box is no holder that pybind11 knows, so Python's Link is this around one.
struct protocol {
    rust::Box<softphy_bridge::Link> link;
};

py::list packet_list(const rust::Vec<softphy_bridge::LinkPacket>& packets)
{
    py::list list;
    for (const auto& packet : packets)
        list.append(to_bytes(packet.bytes));
    return list;
}

py::list feedback_chunks(const array_of<bool>& bad, long checksum_bits)
{
    if (bad.ndim() != 1)
        throw py::value_error("bad must be a flat sequence, with a bool for each bit");
    if (checksum_bits < 0)
        throw py::value_error("checksum_bits must not be negative");
    const size_t bits = bad.size();
    std::vector<softphy_chunk> chunks((bits + 1) / 2);
    size_t count = 0;
    gr::softphy::check(
        softphy_feedback_chunks(reinterpret_cast<const uint8_t*>(bad.data()),
                                bits,
                                checksum_bits,
                                chunks.data(),
                                chunks.size(),
                                &count));
    py::list list;
    for (size_t i = 0; i < count; i++)
        list.append(py::make_tuple(chunks[i].start, chunks[i].end));
    return list;
}

protocol make_protocol(const std::string& scheme,
                       const std::string& phy,
                       long address,
                       long peer,
                       const py::kwargs& settings)
{
    return { softphy_bridge::new_link(
        scheme, phy, address, peer, settings_text(settings)) };
}

bool send_packet(protocol& self, const py::object& packet)
{
    return self.link->send(byte_argument(packet, "packet"));
}

py::object poll_psdu(protocol& self, double now)
{
    const auto psdu = self.link->poll(now);
    return psdu.empty() ? py::object(py::none()) : to_bytes(psdu);
}

py::object poll_frame(protocol& self, double now)
{
    const auto frame = self.link->poll_frame(now);
    if (frame.psdu.empty())
        return py::none();
    py::dict settings;
    for (const auto& setting : frame.settings)
        settings[py::str(std::string(setting.name))] =
            setting.is_flag ? py::object(py::bool_(setting.value))
                            : py::int_(setting.value);
    return py::make_tuple(to_bytes(frame.psdu), settings);
}

void receive_frame(protocol& self,
                   const py::object& psdu,
                   const py::object& hints,
                   size_t hint_bits,
                   double now,
                   const std::optional<py::dict>& meta)
{
    py::kwargs measured;
    for (const auto& key : self.link->metadata_keys())
        if (const py::str name{ std::string(key) }; meta && meta->contains(name))
            measured[name] = (*meta)[name];
    const byte_argument given(hints.is_none() ? py::bytes() : hints, "hints");
    self.link->receive(
        byte_argument(psdu, "psdu"), given, hint_bits, now, settings_text(measured));
}

std::optional<double> next_poll(protocol& self)
{
    const double time = self.link->next_poll();
    return time == INFINITY ? std::nullopt : std::optional(time);
}

py::dict counters(protocol& self) { return named(self.link->counters()); }

block::sptr make_block(const std::string& scheme,
                       const std::string& phy,
                       long address,
                       long peer,
                       long queue_packets,
                       const std::string& clock,
                       double latency,
                       double linger,
                       const py::kwargs& settings)
{
    const auto text = settings_text(settings);
    return block::make(
        scheme, phy, address, peer, queue_packets, clock, latency, linger, text);
}

} // namespace

void bind_link(py::module_& module)
{
    module.def(
        "feedback_chunks",
        feedback_chunks,
        "bad"_a,
        "checksum_bits"_a = 32,
        "The cheapest (start, end) ranges, end excluded, that cover every bad bit.");

    py::class_<protocol>(
        module, "Link", "One end of a link, without a flowgraph. Times are in seconds.")
        .def(py::init(&make_protocol),
             "scheme"_a = "pparq",
             "phy"_a = "802154",
             "address"_a = 1,
             "peer"_a = 2)
        .def("send",
             send_packet,
             "packet"_a,
             "Takes a packet; False while the window is full.")
        .def("poll",
             poll_psdu,
             "now"_a,
             "The next PSDU to transmit, with its FCS, or None.")
        .def("poll_frame",
             poll_frame,
             "now"_a,
             "The next PSDU and the transmitter's settings for it, or None.")
        .def("receive",
             receive_frame,
             "psdu"_a,
             "hints"_a,
             "hint_bits"_a,
             "now"_a,
             "meta"_a = py::none(),
             "Takes whatever the radio heard. `hints` is None for a radio that gives "
             "none.")
        .def(
            "set_busy",
            [](protocol& self, bool busy) { self.link->set_busy(busy); },
            "busy"_a,
            "What carrier sense says from now on, for a link made with csma=True.")
        .def(
            "delivered",
            [](protocol& self) { return packet_list(self.link->delivered()); },
            "The packets that have arrived since the last call: whole, once, in order.")
        .def(
            "failed",
            [](protocol& self) { return packet_list(self.link->failed()); },
            "The packets given up since the last call. They may or may not have arrived.")
        .def(
            "pending",
            [](protocol& self) { return self.link->pending(); },
            "How many packets are neither acknowledged nor given up.")
        .def("next_poll",
             next_poll,
             "When poll() has work; None if not before the next send() or receive().")
        .def("counters", counters, "The link's totals, by name.");

    block_class<block>(module,
                       "link",
                       "One end of a link that delivers packets exactly, once and in "
                       "order, or says that it failed.")
        .def(py::init(&make_block),
             "scheme"_a = "pparq",
             "phy"_a = "802154",
             "address"_a = 1,
             "peer"_a = 2,
             "queue_packets"_a = 4096,
             "clock"_a = "wall",
             "latency"_a = 0.0,
             "linger"_a = 0.5);

    block_class<gr::softphy::carrier_sense>(
        module, "carrier_sense", "Says when the channel becomes busy or free.")
        .def(py::init(&gr::softphy::carrier_sense::make),
             "phy"_a = "802154",
             "samp_rate"_a = 4e6,
             "sensing"_a = "energy",
             "threshold_dbfs"_a = py::none(),
             "margin_db"_a = 3.0,
             "window_seconds"_a = py::none());
}
