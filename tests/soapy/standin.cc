// A SoapySDR driver that stands in for a radio, under GNU Radio's real Soapy blocks.
//
// driver=standin,rx=FILE,tx=FILE,overflow=N
//
// It receives the complex floats of `rx`, waiting for more at the end, and loses one
// second at sample `overflow`. It appends what it transmits to `tx`, and the length of
// each burst to `tx`.bursts. One radio's `tx` may be another's `rx`.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace {

constexpr size_t SAMPLE_BYTES = sizeof(std::complex<float>);
constexpr long long SECOND_NS = 1'000'000'000;
constexpr long long FIRST_SECOND = 1'700'000'000;

class standin : public SoapySDR::Device
{
public:
    explicit standin(SoapySDR::Kwargs arguments)
        : d_rx(arguments["rx"], std::ios::binary),
          d_tx(arguments["tx"], std::ios::binary | std::ios::app),
          d_overflow(arguments.count("overflow") ? std::stoull(arguments["overflow"])
                                                 : -1)
    {
        if (d_tx)
            d_bursts.open(arguments["tx"] + ".bursts");
    }

    size_t getNumChannels(int) const override { return 1; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    void setSampleRate(int, size_t, double rate) override { d_rate = rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        return { { 1e6, 1e8 } };
    }
    SoapySDR::Range getGainRange(int, size_t) const override { return { 0, 70 }; }
    double getFrequency(int, size_t) const override { return d_frequency; }
    void setFrequency(int, size_t, double hertz, const SoapySDR::Kwargs&) override
    {
        d_frequency = hertz;
    }

    SoapySDR::Stream* setupStream(int,
                                  const std::string&,
                                  const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int readStream(SoapySDR::Stream*,
                   void* const* buffers,
                   size_t room,
                   int& flags,
                   long long& time_ns,
                   long) override
    {
        if (d_received == d_overflow) {
            d_overflow = -1;
            d_epoch_ns += SECOND_NS;
            return SOAPY_SDR_OVERFLOW;
        }
        d_rx.clear();
        d_rx.seekg(d_received * SAMPLE_BYTES);
        d_rx.read(static_cast<char*>(buffers[0]),
                  std::min(room, d_overflow - d_received) * SAMPLE_BYTES);
        const size_t count = d_rx.gcount() / SAMPLE_BYTES;
        if (count == 0) {
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
            return SOAPY_SDR_TIMEOUT;
        }
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = d_epoch_ns + std::llround(d_received / d_rate * SECOND_NS);
        d_received += count;
        return count;
    }

    int writeStream(SoapySDR::Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long,
                    long) override
    {
        d_burst += count;
        if (flags & SOAPY_SDR_END_BURST) {
            d_bursts << d_burst << std::endl;
            d_burst = 0;
        }
        d_tx.write(static_cast<const char*>(buffers[0]), count * SAMPLE_BYTES).flush();
        return count;
    }

private:
    std::ifstream d_rx;
    std::ofstream d_tx, d_bursts;
    size_t d_overflow, d_received = 0, d_burst = 0;
    long long d_epoch_ns = FIRST_SECOND * SECOND_NS;
    double d_rate = 1e6, d_frequency = 0;
};

const SoapySDR::Registry registration(
    "standin",
    [](const SoapySDR::Kwargs& arguments) { return SoapySDR::KwargsList{ arguments }; },
    [](const SoapySDR::Kwargs& arguments) -> SoapySDR::Device* {
        return new standin(arguments);
    },
    SOAPY_SDR_ABI_VERSION);

} // namespace
