cmake_minimum_required(VERSION 3.20)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(
    gr-softphy
    VERSION ${version}
    DESCRIPTION "GNU Radio 802.15.4 and 802.11 radios with a confidence for each symbol"
    LANGUAGES C CXX)

option(SOFTPHY_WERROR "Treat C++ warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${SOFTPHY_WERROR}>:-Werror>)

find_package(Gnuradio 3.10 REQUIRED)
include(GNUInstallDirs)

include(cmake/rust.cmake)
add_subdirectory(lib)
add_subdirectory(python/softphy)
include(cmake/install.cmake)
