/* The C interface of softphy. softphy/core.h has the rules that all of it follows. */

#ifndef SOFTPHY_H
#define SOFTPHY_H

#include <softphy/core.h>
#include <softphy/frame.h>
#include <softphy/radio.h>

#endif
