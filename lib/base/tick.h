#ifndef INCLUDED_SOFTPHY_TICK_H
#define INCLUDED_SOFTPHY_TICK_H

#include "pdu.h"
#include <stdexcept>

namespace gr::softphy {

//! A step of a simulation's clock, which goes from a receiver through a link to a
//! transmitter.
struct tick {
    //! The seconds of samples that the receiver has taken.
    double time;
    //! Up to when it needs samples in order to tick again.
    double next;

    static tick parse(const pmt::pmt_t& message)
    {
        const auto time = number_in(message, SYMBOL("time"));
        const auto next = number_in(message, SYMBOL("next"));
        if (!time || !next)
            throw std::invalid_argument("not a tick from a receiver's or a link's clock");
        return { *time, *next };
    }

    pmt::pmt_t message() const
    {
        const auto rest =
            pmt::acons(SYMBOL("next"), pmt::from_double(next), pmt::PMT_NIL);
        return pmt::acons(SYMBOL("time"), pmt::from_double(time), rest);
    }
};

} // namespace gr::softphy

#endif
