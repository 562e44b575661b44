#include <cstdio>
#include <gnuradio/softphy/ieee802154_rx.h>
#include <gnuradio/softphy/ieee802154_tx.h>
#include <gnuradio/top_block.h>
#include <softphy.h>

int main()
{
    const auto graph = gr::make_top_block("consumer");
    const auto transmitter = gr::softphy::ieee802154_tx::make();
    const auto receiver = gr::softphy::ieee802154_rx::make();
    graph->connect(transmitter, 0, receiver, 0);

    const auto psdu = pmt::init_u8vector(5, { 0x02, 0x00, 0x6a, 0xe4, 0x79 });
    transmitter->post(pmt::mp("in"), pmt::cons(pmt::make_dict(), psdu));
    transmitter->post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    graph->run();
    const int frames = receiver->counters().at("frames_ok");
    std::printf("softphy %s received %d\n", softphy_version(), frames);
}
