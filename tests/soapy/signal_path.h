// What a stand-in does to samples between the computer and the air.

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <fcntl.h>
#include <string>
#include <sys/file.h>
#include <unistd.h>
#include <vector>

using sample = std::complex<float>;
using samples = std::vector<sample>;

//! One channel: a file of complex floats that transmitters append to. It is opened for
//! each access, so that it may appear at any time.
class air_file
{
public:
    air_file(const std::string& path, int flags, int lock)
        : d_file(open(path.c_str(), flags, 0644))
    {
        flock(d_file, lock);
    }
    air_file(const air_file&) = delete;
    ~air_file() { close(d_file); }

    static size_t read(const std::string& path, size_t first, sample* out, size_t room)
    {
        const air_file it(path, O_RDONLY, LOCK_SH);
        const auto bytes =
            pread(it.d_file, out, room * sizeof(sample), first * sizeof(sample));
        return std::max<ssize_t>(bytes, 0) / sizeof(sample);
    }

    static size_t length(const std::string& path)
    {
        const air_file it(path, O_RDONLY, LOCK_SH);
        return std::max<off_t>(lseek(it.d_file, 0, SEEK_END), 0) / sizeof(sample);
    }

    static bool append(const std::string& path, const void* data, size_t bytes)
    {
        const air_file it(path, O_WRONLY | O_APPEND | O_CREAT, LOCK_EX);
        return write(it.d_file, data, bytes) == static_cast<ssize_t>(bytes);
    }

private:
    const int d_file;
};

//! The analog channel filter, as a windowed sinc.
class channel_filter
{
public:
    //! `width` is a part of the sample rate. From 1 up, the filter does nothing.
    explicit channel_filter(double width = 1)
    {
        for (int at = -HALF; width < 1 && at <= HALF; at++) {
            const double sinc = at ? std::sin(M_PI * width * at) / (M_PI * at) : width;
            d_taps.push_back(sinc * (0.54 + 0.46 * std::cos(M_PI * at / HALF)));
        }
    }

    void apply(sample* data, size_t count)
    {
        if (d_taps.empty())
            return;
        d_history.insert(d_history.end(), data, data + count);
        for (size_t at = 0; at < count; at++) {
            data[at] = 0;
            for (size_t tap = 0; tap < d_taps.size(); tap++)
                data[at] += d_taps[tap] * d_history[at + tap];
        }
        d_history.erase(d_history.begin(), d_history.begin() + count);
    }

private:
    static constexpr int HALF = 48;
    std::vector<float> d_taps;
    samples d_history = samples(2 * HALF);
};

//! Rounds to a converter's steps, and counts the values that it cannot hold.
struct converter {
    int bits;
    bool wraps;
    size_t overflows = 0;

    sample operator()(sample value) { return { rail(value.real()), rail(value.imag()) }; }

    float rail(float value)
    {
        const long full = 1L << (bits - 1), wanted = std::lrint(value * full);
        const long held = wraps ? ((wanted + full) & (2 * full - 1)) - full
                                : std::clamp(wanted, -full, full - 1);
        overflows += held != wanted;
        return static_cast<float>(held) / full;
    }
};

//! Repeatable, nearly Gaussian noise of power 1.
class noise_source
{
public:
    sample operator()() { return { rail(), rail() }; }

private:
    float rail()
    {
        d_state = d_state * 6364136223846793005u + 1442695040888963407u;
        int sum = 0;
        for (int shift = 32; shift < 64; shift += 8)
            sum += d_state >> shift & 255;
        return (sum - 510) / 209.0f;
    }

    uint64_t d_state = 1;
};
