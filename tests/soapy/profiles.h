// What four radios offer, from the source of their drivers.

#include <SoapySDR/Types.hpp>
#include <string>
#include <vector>

struct direction_profile {
    std::vector<std::string> antennas; //!< the default first
    SoapySDR::Range gain_db;
    size_t buffer_samples;
};

struct profile {
    std::string driver;
    direction_profile rx, tx;
    SoapySDR::Range frequency_hz;
    //! Empty where the rates are those into which the master clock divides.
    SoapySDR::RangeList rates;
    //! The filters that the driver lists, and the limits to which it forces a request.
    SoapySDR::RangeList listed_filters_hz;
    SoapySDR::Range filter_hz;
    //! Until one is set. 0 is three quarters of the sample rate.
    double default_filter_hz;
    int converter_bits;
    //! Above this rate, samples are lost on the way to and from the computer.
    double bus_samples_per_second;

    bool full_duplex = true;
    bool has_clock = false;
    bool reports_overflows = true;
    bool has_agc = true;
    bool starts_with_agc = false;
    //! Whether a sample beyond full scale changes its sign, rather than being clipped.
    bool wraps = true;
    //! Whether the last, partly filled buffer of a burst is sent without waiting for
    //! more.
    bool flushes_bursts = false;
};

inline SoapySDR::RangeList megahertz(std::initializer_list<double> values)
{
    SoapySDR::RangeList ranges;
    for (const double value : values)
        ranges.emplace_back(value * 1e6, value * 1e6);
    return ranges;
}

// SoapyUHD 2a5d381; UHD 4.3: b200_impl.cpp, ad9361_ctrl.hpp, ad936x_manager.cpp,
// rx_dsp_core_3000.cpp and sse2_fc32_to_sc16.cpp. It is on USB 3.
inline profile b210()
{
    profile it{ "uhd" };
    it.rx = { { "RX2", "TX/RX" }, { 0, 76 }, 2040 };
    it.tx = { { "TX/RX" }, { 0, 89.75 }, 2040 };
    it.frequency_hz = { 50e6, 6e9 };
    it.filter_hz = { 200e3, 56e6 };
    it.listed_filters_hz = { it.filter_hz };
    it.default_filter_hz = 56e6;
    it.converter_bits = 12;
    it.bus_samples_per_second = 61.44e6;
    it.has_clock = it.flushes_bursts = true;
    it.wraps = false;
    return it;
}
constexpr double B210_FIRST_CLOCK_HZ = 16e6;
constexpr double B210_MAX_CLOCK_HZ = 61.44e6;

// SoapyHackRF 6c0c33f, and libhackrf's hackrf.c.
inline profile hackrf()
{
    profile it{ "hackrf" };
    it.rx = { { "TX/RX" }, { 0, 116 }, 131072 };
    it.tx = { { "TX/RX" }, { 0, 61 }, 131072 };
    it.frequency_hz = { 0, 7.25e9 };
    for (double rate = 1e6; rate <= 20e6; rate += 1e6)
        it.rates.emplace_back(rate, rate);
    it.listed_filters_hz =
        megahertz({ 1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28 });
    it.filter_hz = { 1.75e6, 28e6 };
    it.default_filter_hz = 0;
    it.converter_bits = 8;
    it.bus_samples_per_second = 20e6;
    it.full_duplex = it.has_agc = false;
    return it;
}

// SoapyPlutoSDR cdce239. That version sends a burst's last buffer at once; the stand-in
// holds it back, as gr-iio does. The driver has nothing on the filter's limits and
// default, which are those of the AD9363, nor on the bus: USB 2 could carry 10 MS/s at
// the very best, and 6 are assumed.
inline profile pluto()
{
    profile it{ "plutosdr" };
    it.rx = { { "A_BALANCED" }, { 0, 73 }, 131072 }; // at 4 and 5 MS/s
    it.tx = { { "A" }, { 0, 89 }, 4096 };
    it.frequency_hz = { 70e6, 6e9 };
    it.rates = { { 25e6 / 384, 61.44e6 } };
    it.listed_filters_hz = megahertz({ 0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10 });
    it.filter_hz = { 200e3, 20e6 };
    it.default_filter_hz = 18e6;
    it.converter_bits = 12;
    it.bus_samples_per_second = 6e6;
    it.reports_overflows = false;
    return it;
}

// The bladeRF 2.0 micro. SoapyBladeRF 3d36e42; libbladeRF's bladerf2_common.h and
// ad936x_params.c. The receiver's gains are those from 1.3 to 4 GHz.
inline profile bladerf()
{
    profile it{ "bladerf" };
    it.rx = { { "RX" }, { -15, 60 }, 4096 };
    it.tx = { { "TX" }, { -23.75, 66 }, 4096 };
    it.frequency_hz = { 70e6, 6e9 };
    it.rates = { { 520834, 61.44e6 } };
    it.filter_hz = { 200e3, 56e6 };
    it.listed_filters_hz = { it.filter_hz };
    it.default_filter_hz = 18e6;
    it.converter_bits = 12;
    it.bus_samples_per_second = 61.44e6;
    it.has_clock = it.flushes_bursts = it.starts_with_agc = true;
    return it;
}
