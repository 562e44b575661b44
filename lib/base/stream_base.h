#ifndef INCLUDED_SOFTPHY_STREAM_BASE_H
#define INCLUDED_SOFTPHY_STREAM_BASE_H

#include "block_base.h"

namespace gr::softphy {

/*!
 * The base of a block that feeds streams to a push machine.
 *
 * It takes equally many items from each input, holds the results until the outputs have
 * room, and calls finish() at the end of the input, while what is downstream still runs.
 * Tags are not passed on.
 */
class stream_base : public block_base
{
public:
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) final;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) final;

protected:
    stream_base();

    //! Takes `count` new items of each input, the first of which is at first_new_item().
    virtual void push(const gr_vector_const_void_star& inputs, size_t count) = 0;

    //! Whether to end now, although the input goes on.
    virtual bool is_done() { return false; }
    //! Called last in each turn, without the lock, with the number of new items.
    virtual void rest(size_t) {}

    bool may_end(int) override { return false; }

    uint64_t first_new_item();

    //! Queues `count` items for an output. Nothing happens if that is not connected.
    void emit_items(size_t port, const void* items, size_t count);

private:
    //! Bytes that wait for room in one output.
    struct backlog {
        std::vector<char> bytes;
        size_t sent = 0;
    };

    bool has_backlog() const;
    void send_backlog(size_t room, gr_vector_void_star& outputs);
    bool has_ended();

    std::vector<backlog> d_backlogs;
    gr_vector_const_void_star d_new_items;
    std::weak_ptr<buffer_reader> d_reader;
    int d_held = 0; //!< items of each input that were pushed and not consumed
    bool d_mid_stream = false;
};

} // namespace gr::softphy

#endif
