#include "base/receiver.h"
#include "base/transmitter.h"
#include <gnuradio/softphy/dqpsk_rx.h>
#include <gnuradio/softphy/dqpsk_tx.h>
#include <softphy/dqpsk.h>

namespace gr::softphy {

namespace {

options pulse(int samples_per_symbol, double rolloff)
{
    return options()
        .set("samples_per_symbol", samples_per_symbol)
        .set("rolloff", rolloff);
}

} // namespace

dqpsk_rx::sptr
dqpsk_rx::make(double samp_rate, int samples_per_symbol, double rolloff, bool llrs)
{
    const auto settings = pulse(samples_per_symbol, rolloff).set("llrs", llrs);
    return make_receiver<dqpsk_rx>("dqpsk_rx", softphy_dqpsk_rx_new, samp_rate, settings);
}

dqpsk_tx::sptr dqpsk_tx::make(double samp_rate,
                              int samples_per_symbol,
                              double rolloff,
                              long pad_front,
                              long pad_tail,
                              long pad_multiple)
{
    return make_transmitter<dqpsk_tx>("dqpsk_tx",
                                      softphy_dqpsk_tx_new,
                                      samp_rate,
                                      pulse(samples_per_symbol, rolloff),
                                      { pad_front, pad_tail, pad_multiple });
}

} // namespace gr::softphy
