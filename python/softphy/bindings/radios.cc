// The radios' blocks, whose keyword arguments and docstrings come from the radios'
// tables.

#include "bindings.h"
#include <algorithm>
#include <gnuradio/softphy/dqpsk_rx.h>
#include <gnuradio/softphy/dqpsk_tx.h>
#include <gnuradio/softphy/ieee80211_rx.h>
#include <gnuradio/softphy/ieee80211_tx.h>
#include <gnuradio/softphy/ieee802154_rx.h>
#include <gnuradio/softphy/ieee802154_tx.h>
#include <gnuradio/softphy/lead_rx.h>
#include <gnuradio/softphy/lead_tx.h>
#include <gnuradio/softphy/radio_rx.h>
#include <gnuradio/softphy/radio_tx.h>
#include <softphy/descriptor.h>
#include <sstream>

using namespace gr::softphy;

namespace {

//! An argument of a constructor.
struct parameter {
    std::string name;
    std::string type; //!< Python's name for it
    py::object value;
    std::string help;
};

using parameters = std::vector<parameter>;

parameter parameter_for(const softphy_option& option)
{
    const std::string kind = option.kind;
    const py::str text(option.default_value);
    const auto help = fmt::format("{} ({})", option.help, option.values);
    if (kind == "flag")
        return {
            option.name, "bool", py::bool_(text.equal(py::str("true"))), option.help
        };
    if (kind == "integer")
        return { option.name, "int", py::int_(text), help };
    if (kind == "real")
        return { option.name, "float", py::float_(text), help };
    return { option.name, "str", text, help };
}

double usual_rate(const std::string& radio, const std::string& settings)
{
    double rate = 0;
    check(softphy_radio_sample_rate(radio.c_str(), settings.c_str(), &rate));
    return rate;
}

//! The arguments of one end's block with their defaults. Those in `order` come first.
parameters defaults_of(const std::string& radio, bool is_tx, const std::string& order)
{
    size_t count = 0;
    softphy_radio_options(radio.c_str(), is_tx, nullptr, 0, &count);
    std::vector<softphy_option> table(count);
    check(softphy_radio_options(radio.c_str(), is_tx, table.data(), count, &count));
    parameters all{
        { "samp_rate", "float", py::float_(usual_rate(radio, "")), "Samples per second." }
    };
    std::transform(table.begin(), table.end(), std::back_inserter(all), parameter_for);
    if (is_tx) {
        all.push_back({ "pad_front", "int", py::int_(0), "Zeros before each burst." });
        all.push_back({ "pad_tail", "int", py::int_(0), "Zeros after each burst." });
        all.push_back({ "pad_multiple",
                        "int",
                        py::int_(1),
                        "Pads each burst to a multiple of this." });
    }
    std::istringstream names(order);
    auto next = all.begin() + 1;
    for (std::string name; names >> name;)
        next = std::stable_partition(
            next, all.end(), [&](const auto& it) { return it.name == name; });
    return all;
}

//! A call of a constructor. No refusal repeats a value, which may be a cipher's key.
class call
{
public:
    call(parameters all, const py::args& args, const py::kwargs& kwargs)
    {
        if (args.size() > all.size())
            throw py::type_error(fmt::format("there are only {} arguments", all.size()));
        py::dict unread = kwargs.attr("copy")();
        for (size_t i = 0; i < all.size(); i++) {
            auto& it = all[i];
            if (i < args.size() && unread.contains(it.name))
                throw py::type_error(it.name + " was given twice");
            it.value = i < args.size() ? args[i] : unread.attr("pop")(it.name, it.value);
            take(it);
        }
        if (!unread.empty())
            throw py::type_error(fmt::format("there is no argument {}",
                                             unread.begin()->first.cast<std::string>()));
    }

    double samp_rate = 0;
    options settings;
    long pad_front = 0, pad_tail = 0, pad_multiple = 1;

private:
    void take(const parameter& it)
    try {
        const char* name = it.name.c_str();
        if (it.name == "samp_rate")
            samp_rate = it.value.cast<double>();
        else if (it.name == "pad_front")
            pad_front = it.value.cast<long>();
        else if (it.name == "pad_tail")
            pad_tail = it.value.cast<long>();
        else if (it.name == "pad_multiple")
            pad_multiple = it.value.cast<long>();
        else if (it.type == "bool")
            settings.set(name, it.value.cast<bool>());
        else if (it.type == "int")
            settings.set(name, it.value.cast<long>());
        else if (it.type == "float")
            settings.set(name, it.value.cast<double>());
        else
            settings.set(name, it.value.cast<std::string>());
    } catch (const py::cast_error&) {
        throw py::type_error(fmt::format("{} must be of type {}", it.name, it.type));
    }
};

//! The docstring of a constructor, in the form that pybind11 gives the others.
std::string describe(const char* block, const parameters& all)
{
    std::string signature, help;
    for (const auto& it : all) {
        const std::string value = py::repr(it.value);
        signature += fmt::format(", {}: {} = {}", it.name, it.type, value);
        help += fmt::format("{}: {}\n", it.name, it.help);
    }
    return fmt::format("__init__(self: {}{}) -> None\n\n{}", block, signature, help);
}

//! Binds one radio's block. `order` has the positional arguments of release 0.1 after
//! `samp_rate`; options that came later follow them.
template <class Block, bool is_tx>
auto bind_block(py::module_& module,
                const char* name,
                const char* radio,
                const char* order,
                const char* documentation)
{
    const auto make = [=](const py::args& args, const py::kwargs& kwargs) {
        const call it(defaults_of(radio, is_tx, order), args, kwargs);
        if constexpr (is_tx)
            return Block::make_with(it.samp_rate,
                                    it.settings.c_str(),
                                    it.pad_front,
                                    it.pad_tail,
                                    it.pad_multiple);
        else
            return Block::make_with(it.samp_rate, it.settings.c_str());
    };
    py::options docstrings;
    docstrings.disable_function_signatures();
    const auto text = describe(name, defaults_of(radio, is_tx, order));
    return block_class<Block>(module, name, documentation)
        .def(py::init(make), text.c_str());
}

template <class Block>
void bind_ofdm_tx(py::module_& module,
                  const char* name,
                  const char* radio,
                  const char* documentation)
{
    const auto order =
        "encoding postamble bandwidth scrambler_seed pad_front pad_tail pad_multiple";
    bind_block<Block, true>(module, name, radio, order, documentation)
        .def("set_encoding",
             &Block::set_encoding,
             "encoding"_a,
             "Changes the rate from the next burst on.");
}

//! The call of radio_rx or radio_tx.
call named_call(const std::string& radio,
                bool is_tx,
                std::optional<double> samp_rate,
                const py::kwargs& kwargs)
{
    call it(defaults_of(radio, is_tx, ""), py::args(), kwargs);
    it.samp_rate = samp_rate ? *samp_rate : usual_rate(radio, it.settings.c_str());
    return it;
}

} // namespace

void bind_radios(py::module_& module)
{
    bind_block<ieee802154_rx, false>(
        module,
        "ieee802154_rx",
        "802154",
        "synchronizer despreading hints llrs chips postamble cancellation "
        "tone_suppression center_freq",
        "Receives IEEE 802.15.4 frames, damaged or not, with a hint for each symbol.");
    bind_block<ieee802154_tx, true>(
        module,
        "ieee802154_tx",
        "802154",
        "postamble postamble_form pad_front pad_tail pad_multiple",
        "Makes an IEEE 802.15.4 burst of each PSDU, which already ends in its FCS.");
    bind_block<ieee80211_rx, false>(
        module,
        "ieee80211_rx",
        "80211",
        "bandwidth llrs postamble cancellation tone_suppression decoder list_size",
        "Receives IEEE 802.11a/g/p frames, damaged or not, with a hint for each bit.");
    bind_ofdm_tx<ieee80211_tx>(
        module,
        "ieee80211_tx",
        "80211",
        "Makes an IEEE 802.11a/g/p burst of each PSDU, which already ends in its FCS.");
    bind_block<lead_rx, false>(
        module,
        "lead_rx",
        "lead",
        "bandwidth misprediction rule keys standard_frames max_links llrs postamble "
        "cancellation tone_suppression decoder list_size",
        "Receives 802.11 frames, and decodes them with the header bits that it "
        "predicts.");
    bind_ofdm_tx<lead_tx>(module,
                          "lead_tx",
                          "lead",
                          "Makes an 802.11 burst of each PSDU, with a data frame's "
                          "headers spread over it.");
    bind_block<dqpsk_rx, false>(
        module,
        "dqpsk_rx",
        "dqpsk",
        "samples_per_symbol rolloff llrs",
        "Receives DQPSK frames, damaged or not, with a hint for each symbol.");
    bind_block<dqpsk_tx, true>(
        module,
        "dqpsk_tx",
        "dqpsk",
        "samples_per_symbol rolloff pad_front pad_tail pad_multiple",
        "Makes a DQPSK burst of each PSDU, which already ends in its FCS.");

    block_class<radio_rx>(
        module,
        "radio_rx",
        "Receives the frames of any radio. Keywords are that radio's options.")
        .def(py::init([](const std::string& radio,
                         std::optional<double> samp_rate,
                         const py::kwargs& kwargs) {
                 const auto it = named_call(radio, false, samp_rate, kwargs);
                 return radio_rx::make(radio, it.samp_rate, it.settings.c_str());
             }),
             "radio"_a = "802154",
             "samp_rate"_a = py::none());
    block_class<radio_tx>(module,
                          "radio_tx",
                          "Makes a burst of each PSDU with any radio. Keywords are that "
                          "radio's options, and pad_front, pad_tail and pad_multiple.")
        .def(py::init([](const std::string& radio,
                         std::optional<double> samp_rate,
                         const py::kwargs& kwargs) {
                 const auto it = named_call(radio, true, samp_rate, kwargs);
                 return radio_tx::make(radio,
                                       it.samp_rate,
                                       it.settings.c_str(),
                                       it.pad_front,
                                       it.pad_tail,
                                       it.pad_multiple);
             }),
             "radio"_a = "802154",
             "samp_rate"_a = py::none());
}
