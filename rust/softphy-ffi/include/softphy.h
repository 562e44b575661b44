/* The C interface of softphy. softphy/core.h has the rules that all of it follows. */

#ifndef SOFTPHY_H
#define SOFTPHY_H

#include <softphy/bcjr.h>
#include <softphy/carrier.h>
#include <softphy/chips.h>
#include <softphy/core.h>
#include <softphy/descriptor.h>
#include <softphy/dqpsk.h>
#include <softphy/feedback.h>
#include <softphy/frame.h>
#include <softphy/ieee80211.h>
#include <softphy/ieee802154.h>
#include <softphy/lead.h>
#include <softphy/preamble.h>
#include <softphy/radio.h>

#endif
