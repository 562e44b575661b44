// The C ABI in C++ terms: exceptions, owning handles, and options.

#ifndef INCLUDED_SOFTPHY_C_API_H
#define INCLUDED_SOFTPHY_C_API_H

#include <algorithm>
#include <complex>
#include <memory>
#include <softphy/core.h>
#include <spdlog/fmt/fmt.h>
#include <stdexcept>
#include <string>

namespace gr::softphy {

//! Throws what a C function refused. Python sees a ValueError.
inline void check(softphy_status status)
{
    if (status == SOFTPHY_ERROR_INTERNAL)
        throw std::runtime_error(softphy_last_error());
    if (status != SOFTPHY_OK)
        throw std::invalid_argument(softphy_last_error());
}

//! Throws unless the argument `name` is from `least` to `most`. NaN is not.
template <class T>
void check_range(const char* name,
                 T value,
                 std::common_type_t<T> least,
                 std::common_type_t<T> most)
{
    if (!(value >= least && value <= most))
        throw std::invalid_argument(
            fmt::format("{}: {} is not from {} to {}", name, value, least, most));
}

//! Adds the counters that a bridge gives to `all`, which keeps those that it has.
template <class Map, class Counters>
void add_named(Map& all, const Counters& counters)
{
    for (const auto& counter : counters)
        all.emplace(std::string(counter.name), counter.value);
}

template <class T>
using handle = std::unique_ptr<T, void (*)(T*)>;

//! Calls `make(arguments..., &made)`, and owns what it made.
template <class T, class Make, class... Arguments>
handle<T> create(Make make, void (*release)(T*), Arguments... arguments)
{
    T* made = nullptr;
    check(make(arguments..., &made));
    return { made, release };
}

//! Builds the `options` text of a _new function.
class options
{
public:
    template <class T>
    options& set(const char* name, const T& value)
    {
        // A comma would start another option, and a zero byte would end them all.
        auto text = fmt::format("{}={}", name, value);
        std::replace(text.begin(), text.end(), ',', ' ');
        std::replace(text.begin(), text.end(), '\0', '?');
        d_text += text + ',';
        return *this;
    }

    const char* c_str() const { return d_text.c_str(); }

private:
    std::string d_text;
};

inline const softphy_sample* c_samples(const void* items)
{
    return static_cast<const softphy_sample*>(items);
}

inline const std::complex<float>* gr_samples(const void* items)
{
    return static_cast<const std::complex<float>*>(items);
}

} // namespace gr::softphy

#endif
