// SoapySDR drivers that stand in for four radios, under their real names: uhd, hackrf,
// plutosdr and bladerf.
//
// STANDIN_AIR names a directory. A radio hears, and appends its bursts to, the file
// FREQUENCY_RATE.cf32 there, in which 1 is the full scale of a transmitter at full gain.
// At the file's end it hears noise, more slowly than a real radio would. It notes its
// settings and its bursts in radio.log. Without the variable, no radio is plugged in.
//
// STANDIN_OVERFLOW=N loses one second after N samples.
// STANDIN_UNPLUG=N makes every read fail after N samples.

#include "profiles.h"
#include "signal_path.h"
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <atomic>
#include <chrono>
#include <sstream>
#include <thread>
#include <tuple>
#include <utility>

namespace {

using SoapySDR::Kwargs;

constexpr long long SECOND_NS = 1'000'000'000;
//! A radio's clock starts at zero when it is opened, a little before its first sample.
constexpr long long UPTIME_NS = 5 * SECOND_NS / 2;
//! In the air's units. A transmitter 20 dB below full gain is heard with 26 to 35 dB SNR.
constexpr double NOISE_DB = -58;
//! From the air to the converter, in the middle of the receiver's range of gain.
constexpr double MIDDLE_GAIN_DB = 12;
constexpr size_t IDLE_SAMPLES = 2048;
constexpr std::chrono::milliseconds IDLE_TIME(2);
//! Samples that were under way when the radio was retuned still come from the old
//! channel.
constexpr size_t BUFFERS_UNDER_WAY = 15;

float amplitude(double decibels) { return std::pow(10, decibels / 20); }

size_t sample_number(const char* variable)
{
    const char* text = std::getenv(variable);
    return text ? std::stoull(text) : SIZE_MAX;
}

double clamp(double value, const SoapySDR::Range& range)
{
    return std::clamp(value, range.minimum(), range.maximum());
}

class standin : public SoapySDR::Device
{
public:
    standin(profile facts, const Kwargs& arguments)
        : d_is(facts), d_air(arguments.at("air"))
    {
        if (arguments.count("master_clock_rate")) {
            d_master_clock_hz = std::stod(arguments.at("master_clock_rate"));
            d_master_clock_follows = false;
        }
        for (const int direction : { SOAPY_SDR_TX, SOAPY_SDR_RX }) {
            d_chains[direction].antenna = facts_of(direction).antennas.front();
            d_chains[direction].filter_hz = d_is.default_filter_hz;
        }
    }

    std::string getDriverKey() const override { return d_is.driver; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return d_is.full_duplex; }
    bool hasHardwareTime(const std::string&) const override { return d_is.has_clock; }

    std::vector<std::string> listAntennas(int direction, size_t) const override
    {
        return facts_of(direction).antennas;
    }
    void setAntenna(int direction, size_t, const std::string& name) override
    {
        d_chains[direction].antenna = name;
    }

    bool hasGainMode(int direction, size_t) const override
    {
        return d_is.has_agc && direction == SOAPY_SDR_RX;
    }
    void setGainMode(int, size_t, bool automatic) override { d_agc = automatic; }
    SoapySDR::Range getGainRange(int direction, size_t) const override
    {
        return facts_of(direction).gain_db;
    }
    void setGain(int direction, size_t, double gain_db) override
    {
        if (direction == SOAPY_SDR_TX || !d_agc)
            d_chains[direction].gain_db = clamp(gain_db, facts_of(direction).gain_db);
    }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override
    {
        return { d_is.frequency_hz };
    }
    double getFrequency(int direction, size_t) const override
    {
        return d_chains[direction].frequency_hz;
    }
    void setFrequency(int direction, size_t, double hertz, const Kwargs&) override
    {
        d_chains[direction].frequency_hz = clamp(hertz, d_is.frequency_hz);
        if (direction == SOAPY_SDR_RX)
            d_stale_samples = BUFFERS_UNDER_WAY * d_is.rx.buffer_samples;
    }

    double getMasterClockRate() const override { return d_master_clock_hz; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        auto rates = d_is.rates;
        for (int divisor = 128; d_is.rates.empty() && divisor > 0; divisor--)
            rates.emplace_back(d_master_clock_hz / divisor, d_master_clock_hz / divisor);
        return rates;
    }
    double getSampleRate(int direction, size_t) const override
    {
        return d_chains[direction].rate;
    }
    void setSampleRate(int direction, size_t, double rate) override
    {
        if (d_is.rates.empty() && d_master_clock_follows && rate <= B210_MAX_CLOCK_HZ)
            d_master_clock_hz = rate * (1 << int(std::log2(B210_MAX_CLOCK_HZ / rate)));
        double nearest = 0;
        for (const auto& range : getSampleRateRange(direction, 0))
            if (std::abs(clamp(rate, range) - rate) < std::abs(nearest - rate))
                nearest = clamp(rate, range);
        d_chains[direction].rate = nearest;
    }

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override
    {
        return d_is.listed_filters_hz;
    }
    double getBandwidth(int direction, size_t) const override
    {
        const auto& chain = d_chains[direction];
        return chain.filter_hz > 0 ? chain.filter_hz : 0.75 * chain.rate;
    }
    void setBandwidth(int direction, size_t, double hertz) override
    {
        const bool automatic = hertz == 0 && d_is.default_filter_hz == 0;
        d_chains[direction].filter_hz = automatic ? 0 : clamp(hertz, d_is.filter_hz);
    }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<size_t>&,
                                  const Kwargs&) override
    {
        auto& chain = d_chains[direction];
        if (format != "CF32" || chain.open)
            throw std::runtime_error("the format is not CF32, or the stream is open");
        chain.open = true;
        chain.filter = channel_filter(getBandwidth(direction, 0) / chain.rate);
        if (direction == SOAPY_SDR_RX)
            listen();
        std::ostringstream line;
        line << (direction == SOAPY_SDR_RX ? "rx" : "tx") << " antenna=" << chain.antenna
             << " gain=" << chain.gain_db << " rate=" << chain.rate
             << " filter=" << getBandwidth(direction, 0)
             << " frequency=" << std::llround(chain.frequency_hz);
        note(line.str());
        return reinterpret_cast<SoapySDR::Stream*>(&chain);
    }
    void closeStream(SoapySDR::Stream* stream) override { chain_of(stream).open = false; }
    size_t getStreamMTU(SoapySDR::Stream* stream) const override
    {
        return facts_of(&chain_of(stream) - d_chains).buffer_samples;
    }
    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        chain_of(stream).active = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        chain_of(stream).active = false;
        return 0;
    }

    int readStream(SoapySDR::Stream* stream,
                   void* const* buffers,
                   size_t room,
                   int& flags,
                   long long& time_ns,
                   long) override
    {
        auto& chain = chain_of(stream);
        if (!chain.active)
            return SOAPY_SDR_TIMEOUT;
        if (d_received == d_unplug_at)
            return SOAPY_SDR_STREAM_ERROR;
        if (d_received == d_overflow_at) {
            d_overflow_at = SIZE_MAX;
            d_clock_ns += SECOND_NS;
            if (d_is.reports_overflows)
                return SOAPY_SDR_OVERFLOW;
        }
        if (d_transmitted.exchange(false) && !d_is.full_duplex)
            d_position = air_file::length(d_heard_file);

        const size_t buffer = d_is.rx.buffer_samples;
        room = std::min({ room,
                          buffer - d_received % buffer,
                          d_overflow_at - d_received,
                          d_unplug_at - d_received });
        const size_t count = hear(static_cast<sample*>(buffers[0]), room);
        flags = d_is.has_clock ? SOAPY_SDR_HAS_TIME : 0;
        if (d_is.has_clock)
            time_ns = d_clock_ns + std::llround(d_received / chain.rate * SECOND_NS);
        d_received += count;
        if (d_received % buffer == 0)
            d_position = std::min(d_position + lost_on_bus(buffer, chain.rate),
                                  air_file::length(d_heard_file));
        if (d_stale_samples > 0 &&
            (d_stale_samples -= std::min(d_stale_samples, count)) == 0)
            listen();
        return count;
    }

    int writeStream(SoapySDR::Stream* stream,
                    const void* const* buffers,
                    size_t offered,
                    int& flags,
                    long long time_ns,
                    long) override
    {
        const auto* in = static_cast<const sample*>(buffers[0]);
        const size_t count = std::min(offered, d_is.tx.buffer_samples);
        for (size_t at = 0; at < count; at++)
            d_unsent.push_back(d_dac(in[at]));
        if (flags & SOAPY_SDR_HAS_TIME)
            note("timed sample=" + std::to_string(d_burst_samples) +
                 " ns=" + std::to_string(time_ns));
        d_burst_samples += count;
        d_transmitted = true;
        if (flags & SOAPY_SDR_END_BURST && count == offered)
            end_burst(chain_of(stream));
        return count;
    }

private:
    struct signal_chain {
        std::string antenna;
        double gain_db = 0, frequency_hz = 0, rate = 1e6, filter_hz = 0;
        bool open = false, active = false;
        channel_filter filter;
    };

    static signal_chain& chain_of(SoapySDR::Stream* stream)
    {
        return *reinterpret_cast<signal_chain*>(stream);
    }
    const direction_profile& facts_of(int direction) const
    {
        return direction == SOAPY_SDR_RX ? d_is.rx : d_is.tx;
    }
    std::string file_of(const signal_chain& chain) const
    {
        return d_air + "/" + std::to_string(std::llround(chain.frequency_hz)) + "_" +
               std::to_string(std::llround(chain.rate)) + ".cf32";
    }
    void note(std::string line) const
    {
        line += '\n';
        air_file::append(d_air + "/radio.log", line.data(), line.size());
    }
    size_t lost_on_bus(size_t carried, double rate) const
    {
        return carried * std::max(0.0, rate / d_is.bus_samples_per_second - 1);
    }

    void listen()
    {
        d_heard_file = file_of(d_chains[SOAPY_SDR_RX]);
        d_position = d_stale_samples = 0;
    }

    size_t hear(sample* out, size_t room)
    {
        auto& chain = d_chains[SOAPY_SDR_RX];
        size_t count = air_file::read(d_heard_file, d_position, out, room);
        d_position += count;
        if (count == 0) {
            std::this_thread::sleep_for(IDLE_TIME);
            count = std::min(room, IDLE_SAMPLES);
            std::fill_n(out, count, sample());
        }
        chain.filter.apply(out, count);
        const double middle = (d_is.rx.gain_db.minimum() + d_is.rx.gain_db.maximum()) / 2;
        const float gain = amplitude(MIDDLE_GAIN_DB + chain.gain_db - middle);
        const float noise = amplitude(NOISE_DB);
        for (size_t at = 0; at < count; at++)
            out[at] = d_adc(gain * (out[at] + noise * d_noise()));
        return count;
    }

    // A burst reaches the air in one piece, since a receiver fills any pause with noise.
    void end_burst(signal_chain& chain)
    {
        note("burst samples=" + std::to_string(std::exchange(d_burst_samples, 0)) +
             " overflows=" + std::to_string(std::exchange(d_dac.overflows, 0)));
        const size_t buffer = d_is.tx.buffer_samples;
        const size_t held = d_is.flushes_bursts ? 0 : d_unsent.size() % buffer;
        const size_t count = d_unsent.size() - held;
        const float gain = amplitude(chain.gain_db - d_is.tx.gain_db.maximum());
        samples sent;
        for (size_t at = 0; at < count; at++) {
            if (at % buffer == 0 && at > 0)
                sent.resize(sent.size() + lost_on_bus(buffer, chain.rate));
            sent.push_back(gain * d_unsent[at]);
        }
        d_unsent.erase(d_unsent.begin(), d_unsent.begin() + count);
        chain.filter.apply(sent.data(), sent.size());
        air_file::append(file_of(chain), sent.data(), sent.size() * sizeof(sample));
    }

    const profile d_is;
    const std::string d_air;
    signal_chain d_chains[2];
    double d_master_clock_hz = B210_FIRST_CLOCK_HZ;
    bool d_master_clock_follows = true;
    bool d_agc = d_is.starts_with_agc;
    std::atomic<bool> d_transmitted = false;

    converter d_adc{ d_is.converter_bits, false };
    noise_source d_noise;
    std::string d_heard_file;
    size_t d_position = 0, d_received = 0, d_stale_samples = 0;
    size_t d_overflow_at = sample_number("STANDIN_OVERFLOW");
    const size_t d_unplug_at = sample_number("STANDIN_UNPLUG");
    long long d_clock_ns = UPTIME_NS;

    converter d_dac{ d_is.converter_bits, d_is.wraps };
    samples d_unsent;
    size_t d_burst_samples = 0;
};

template <profile (*facts)()>
SoapySDR::KwargsList find(const Kwargs& wanted)
{
    const char* air = std::getenv("STANDIN_AIR");
    const std::string driver = facts().driver, serial = "0000" + driver;
    if (!air || (wanted.count("serial") && wanted.at("serial") != serial))
        return {};
    return {
        { { "air", air }, { "serial", serial }, { "label", driver + " stand-in" } }
    };
}

template <profile (*facts)()>
SoapySDR::Device* make(const Kwargs& found)
{
    if (!found.count("air"))
        throw std::runtime_error("no device matches");
    return new standin(facts(), found);
}

template <profile (*facts)()>
struct driver : SoapySDR::Registry {
    driver() : Registry(facts().driver, find<facts>, make<facts>, SOAPY_SDR_ABI_VERSION)
    {
    }
};

const std::tuple<driver<b210>, driver<hackrf>, driver<pluto>, driver<bladerf>> drivers;

} // namespace
