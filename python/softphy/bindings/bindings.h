// What every file of bindings needs.

#ifndef INCLUDED_SOFTPHY_BINDINGS_H
#define INCLUDED_SOFTPHY_BINDINGS_H

#include "base/c_api.h"
#include <gnuradio/softphy/counting_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <rust/cxx.h>

namespace py = pybind11;
using namespace pybind11::literals;

//! The Python class of a block. Add its constructor with `.def(py::init(&Block::make))`.
template <class Block>
auto block_class(py::module_& module, const char* name, const char* documentation)
{
    return py::class_<Block,
                      gr::softphy::counting_block,
                      gr::block,
                      gr::basic_block,
                      std::shared_ptr<Block>>(module, name, documentation);
}

//! An argument that takes any sequence of numbers, as a contiguous array of `T`.
template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! Keyword arguments as the text that Rust reads. None leaves a setting at its default.
inline std::string settings_text(const py::kwargs& settings)
{
    gr::softphy::options text;
    for (const auto& [name, value] : settings)
        if (!value.is_none())
            text.set(name.cast<std::string>().c_str(),
                     py::str(value).attr("lower")().cast<std::string>());
    return text.c_str();
}

#endif
