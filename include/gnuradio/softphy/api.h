#ifndef INCLUDED_SOFTPHY_API_H
#define INCLUDED_SOFTPHY_API_H

#include <gnuradio/attributes.h>

#ifdef gnuradio_softphy_EXPORTS
#define SOFTPHY_API __GR_ATTR_EXPORT
#else
#define SOFTPHY_API __GR_ATTR_IMPORT
#endif

#endif
