#include "batching.h"
#include <algorithm>
#include <thread>

namespace gr::softphy {

namespace {

using seconds = std::chrono::duration<double>;

// Longer than the bursts in which a radio's driver hands samples over.
constexpr seconds WINDOW{ 0.005 };
constexpr double TIMES_REAL_TIME = 2;
// Below this rate the calls are too few to matter. It also bounds a sleep, to 2 ms.
constexpr double LEAST_RATE = 30e6;

} // namespace

batching::batching(double samp_rate, size_t batch_samples)
    : d_least_rate(std::max(LEAST_RATE, TIMES_REAL_TIME * samp_rate)),
      d_batch_samples(batch_samples)
{
}

void batching::rest(size_t count)
{
    const auto now = clock::now();
    d_window_samples += count;
    if (const seconds elapsed = now - d_window_start; elapsed >= WINDOW) {
        d_rate = d_window_samples / elapsed.count();
        d_window_start = now;
        d_window_samples = 0;
    }
    if (count > 0 && count < d_batch_samples && d_rate >= d_least_rate)
        std::this_thread::sleep_for(seconds(d_batch_samples / d_rate));
}

} // namespace gr::softphy
