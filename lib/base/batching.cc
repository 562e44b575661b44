#include "batching.h"
#include <algorithm>
#include <thread>

namespace gr::softphy {

namespace {

using seconds = std::chrono::duration<double>;

// Longer than the bursts in which a radio's driver hands samples over.
constexpr seconds WINDOW{ 0.005 };
constexpr double TIMES_REAL_TIME = 2;
// Below this rate the calls are too few to matter.
constexpr double MIN_RATE = 30e6;
// A shorter sleep overruns by as much again, and a longer one only adds delay.
constexpr seconds SHORTEST{ 0.0001 }, LONGEST{ 0.002 };

} // namespace

batching::batching(double samp_rate)
    : d_least_rate(std::max(MIN_RATE, TIMES_REAL_TIME * samp_rate))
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
    if (count == 0 || count >= d_batch_samples || d_rate < d_least_rate)
        return;
    if (const seconds wait(d_batch_samples / d_rate); wait >= SHORTEST)
        std::this_thread::sleep_for(std::min(wait, LONGEST));
}

} // namespace gr::softphy
