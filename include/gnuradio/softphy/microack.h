// Micro-ACK's blocks. Their arguments are described in docs/microack.md.

#ifndef INCLUDED_SOFTPHY_MICROACK_H
#define INCLUDED_SOFTPHY_MICROACK_H

#include <gnuradio/softphy/counting_block.h>

namespace gr::softphy {

//! Takes packets and the feedback channel at 2 MS/s; gives the forward one at 20 MS/s.
//! For carrier sense, an optional second input takes the forward channel in vectors
//! of 10.
class SOFTPHY_API microack_sender : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<microack_sender>;

    //! `settings` is text such as "attempts=4,seed=1".
    static sptr make(long encoding = 4,
                     long address = 1,
                     long peer = 2,
                     double feedback_delay = 17.5e-6,
                     const std::string& settings = "");

    //! Sets the rate of the next frames: 0 to 7, for 6 to 54 Mbit/s.
    virtual void set_encoding(long encoding) = 0;
};

//! Takes the forward channel at 20 MS/s; gives packets and the feedback one at 2 MS/s.
class SOFTPHY_API microack_receiver : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<microack_receiver>;

    static sptr make(long address = 2);
};

//! Turns the feedback stream into messages, since streams cannot form a cycle.
class SOFTPHY_API microack_loop_sink : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<microack_loop_sink>;

    static sptr make();
};

//! Turns those messages back into the stream, delayed to make up `feedback_delay`.
class SOFTPHY_API microack_loop_source : virtual public counting_block
{
public:
    using sptr = std::shared_ptr<microack_loop_source>;

    static sptr make(double feedback_delay = 17.5e-6);
};

} // namespace gr::softphy

#endif
