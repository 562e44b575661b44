// A received frame as the PDUs of a receiver's `frames` and `ok` ports.

#ifndef INCLUDED_SOFTPHY_FRAME_PDU_H
#define INCLUDED_SOFTPHY_FRAME_PDU_H

#include <pmt/pmt.h>
#include <softphy/frame.h>
#include <string_view>

namespace gr::softphy {

//! Adds what describes the frame as a whole to `meta`, which has none of those keys yet.
pmt::pmt_t describe(const softphy_frame& frame, pmt::pmt_t meta);

//! The PSDU with its FCS, under its description `meta` and its hints.
pmt::pmt_t frames_pdu(const softphy_frame& frame, pmt::pmt_t meta);

//! The PSDU as gr-ieee802-15-4 and gr-ieee802-11 emit it: only the latter drops the FCS.
pmt::pmt_t ok_pdu(const softphy_frame& frame, const pmt::pmt_t& description);

//! Whether an `ok` port leaves out the FCS, as gr-ieee802-11 does.
inline bool ok_drops_fcs(std::string_view phy) { return phy == "80211"; }

//! The metadata `phy` of a radio's frames, for any of its names.
pmt::pmt_t phy_symbol(const std::string& radio);

} // namespace gr::softphy

#endif
