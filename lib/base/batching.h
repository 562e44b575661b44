#ifndef INCLUDED_SOFTPHY_BATCHING_H
#define INCLUDED_SOFTPHY_BATCHING_H

#include <chrono>
#include <cstddef>

namespace gr::softphy {

/*!
 * Lets a recording pile up between calls.
 *
 * A block that is quicker than its source is woken for every few thousand samples, and
 * the waking costs both threads as much as receiving those. A source that keeps to real
 * time is never made to wait.
 */
class batching
{
public:
    explicit batching(double samp_rate);

    //! Aims at a quarter of a buffer with room for this many samples.
    void fit(size_t room) { d_batch_samples = room / 4; }

    //! Notes a call that had `count` samples, and sleeps if the next should have more.
    void rest(size_t count);

private:
    using clock = std::chrono::steady_clock;

    const double d_least_rate;
    size_t d_batch_samples = 0;
    clock::time_point d_window_start = clock::now();
    size_t d_window_samples = 0;
    double d_rate = 0; //!< samples per second of wall time, in the last window
};

} // namespace gr::softphy

#endif
