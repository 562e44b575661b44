# Defines gnuradio::gnuradio-softphy (the blocks) and gnuradio::softphy (the C library).

include(CMakeFindDependencyMacro)
# GNU Radio's package can be read only once in a project.
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-softphyTargets.cmake)
