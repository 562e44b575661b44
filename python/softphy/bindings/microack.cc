#include "bindings.h"
#include <gnuradio/softphy/microack.h>

namespace {

using namespace gr::softphy;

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
