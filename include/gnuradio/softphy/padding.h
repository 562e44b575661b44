#ifndef INCLUDED_SOFTPHY_PADDING_H
#define INCLUDED_SOFTPHY_PADDING_H

namespace gr::softphy {

//! Zeros around each burst of a transmitter, in samples. They count in `packet_len`.
struct padding {
    long front = 0;
    long tail = 0;
    //! The tail grows until the burst's length is a multiple of this, for radios that
    //! send only whole buffers.
    long multiple = 1;
};

} // namespace gr::softphy

#endif
