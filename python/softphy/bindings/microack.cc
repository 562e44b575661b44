#include "bindings.h"
#include <bridge/microack.h>
#include <gnuradio/softphy/microack.h>

namespace {

using namespace gr::softphy;
using namespace softphy_bridge;

//! rust::Box is no holder that pybind11 knows, so each Python class is this around one.
template <class T>
struct boxed {
    rust::Box<T> it;
};

using sender = boxed<MicroackSender>;
using receiver = boxed<MicroackReceiver>;
using loop = boxed<MicroackLoop>;

py::list outcomes(const MicroackNews& news)
{
    py::list list;
    for (const auto& it : news.outcomes)
        list.append(py::dict("packet"_a = to_bytes(it.packet),
                             "failure"_a = it.failure.empty()
                                               ? py::object(py::none())
                                               : py::str(std::string(it.failure)),
                             "attempts"_a = it.attempts,
                             "lost_groups"_a = it.lost_groups,
                             "start_time"_a = it.start_time,
                             "end_time"_a = it.end_time));
    return list;
}

py::list deliveries(const MicroackNews& news)
{
    py::list list;
    for (const auto& it : news.deliveries)
        list.append(py::dict("packet"_a = to_bytes(it.packet),
                             "source"_a = it.source,
                             "time"_a = it.time));
    return list;
}

rust::Slice<const float> floats(const array_of<gr_complex>& samples)
{
    if (samples.ndim() != 1)
        throw py::value_error("samples must be a flat sequence");
    return { reinterpret_cast<const float*>(samples.data()), 2 * size_t(samples.size()) };
}

template <class End>
array_of<gr_complex> output(const End& end)
{
    const auto samples = end.it->output();
    return array_of<gr_complex>(samples.size() / 2, gr_samples(samples.data()));
}

py::tuple push_feedback(sender& self,
                        const array_of<gr_complex>& feedback,
                        const std::optional<array_of<gr_complex>>& sensed)
{
    const auto news = sensed ? self.it->push_sensing(floats(feedback), floats(*sensed))
                             : self.it->push(floats(feedback));
    return py::make_tuple(output(self), outcomes(news));
}

py::tuple push_forward(receiver& self, const array_of<gr_complex>& forward)
{
    const auto news = self.it->push(floats(forward));
    return py::make_tuple(output(self), deliveries(news));
}

py::tuple run(loop& self, const py::iterable& packets)
{
    std::vector<uint8_t> bytes;
    std::vector<size_t> sizes;
    for (const auto& object : packets) {
        const byte_argument argument(object, "each packet");
        const rust::Slice<const uint8_t> packet = argument;
        // Refused here, before any packet has been sent.
        if (const size_t most = microack_max_packet_bytes(); packet.size() > most)
            throw py::value_error(
                fmt::format("packet {} has {} bytes, and the most is {}",
                            sizes.size(),
                            packet.size(),
                            most));
        bytes.insert(bytes.end(), packet.data(), packet.data() + packet.size());
        sizes.push_back(packet.size());
    }
    const auto news =
        self.it->run({ bytes.data(), bytes.size() }, { sizes.data(), sizes.size() });
    return py::make_tuple(outcomes(news), deliveries(news));
}

void bind_ends(py::module_& module)
{
    py::class_<sender>(
        module, "MicroackSender", "Micro-ACK's sender, without a flowgraph.")
        .def(py::init([](const py::kwargs& settings) {
            return sender{ new_microack_sender(settings_text(settings)) };
        }))
        .def(
            "send",
            [](sender& self, const py::object& packet) {
                return self.it->send(byte_argument(packet, "packet"));
            },
            "packet"_a,
            "Queues a packet; False while the queue is full.")
        .def("push",
             push_feedback,
             "feedback"_a,
             "sensed"_a = py::none(),
             "(ten forward samples for each one of `feedback`, the outcomes reached). "
             "`sensed` is as many samples of the forward channel, for carrier sense.")
        .def(
            "finish",
            [](sender& self) { return outcomes(self.it->finish()); },
            "Ends the stream, and returns the outcomes of the packets abandoned.")
        .def(
            "set_encoding",
            [](sender& self, long encoding) { self.it->set_encoding(encoding); },
            "encoding"_a)
        .def("pending", [](sender& self) { return self.it->pending(); })
        .def("counters", [](sender& self) { return named(self.it->counters()); });

    py::class_<receiver>(
        module, "MicroackReceiver", "Micro-ACK's receiver, without a flowgraph.")
        .def(py::init([](const py::kwargs& settings) {
            return receiver{ new_microack_receiver(settings_text(settings)) };
        }))
        .def("push",
             push_forward,
             "forward"_a,
             "(a feedback sample for every ten of `forward`, the packets delivered).")
        .def(
            "finish",
            [](receiver& self) { return deliveries(self.it->finish()); },
            "Ends the stream, and returns the packet that its last samples may complete.")
        .def("counters", [](receiver& self) { return named(self.it->counters()); });

    py::class_<loop>(
        module, "MicroackLoop", "Both ends of micro-ACK, joined by a simulated channel.")
        .def(py::init([](const py::kwargs& settings) {
            return loop{ new_microack_loop(settings_text(settings)) };
        }))
        .def("run",
             run,
             "packets"_a,
             "Sends them all, and returns (outcomes, deliveries).")
        .def(
            "now",
            [](loop& self) { return self.it->now(); },
            "The simulated time, in seconds.")
        .def("counters", [](loop& self) {
            return py::dict("sender"_a = named(self.it->counters(true)),
                            "receiver"_a = named(self.it->counters(false)));
        });
}

microack_sender::sptr make_sender(long encoding,
                                  long address,
                                  long peer,
                                  double feedback_delay,
                                  const py::kwargs& settings)
{
    return microack_sender::make(
        encoding, address, peer, feedback_delay, settings_text(settings));
}

} // namespace

void bind_microack(py::module_& module)
{
    bind_ends(module);
    block_class<microack_sender>(
        module, "microack_sender", "Sends packets, and mends each inside its frame.")
        .def(py::init(&make_sender),
             "encoding"_a = 4,
             "address"_a = 1,
             "peer"_a = 2,
             "feedback_delay"_a = 17.5e-6)
        .def("set_encoding", &microack_sender::set_encoding, "encoding"_a);
    block_class<microack_receiver>(
        module, "microack_receiver", "Answers every five symbols, and delivers packets.")
        .def(py::init(&microack_receiver::make), "address"_a = 2);
    block_class<microack_loop_sink>(
        module, "microack_loop_sink", "Takes the feedback of a simulated loop.")
        .def(py::init(&microack_loop_sink::make));
    block_class<microack_loop_source>(
        module, "microack_loop_source", "Gives a loop sink's feedback back, delayed.")
        .def(py::init(&microack_loop_source::make), "feedback_delay"_a = 17.5e-6);
}
