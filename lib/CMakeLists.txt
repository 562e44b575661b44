file(GLOB sources CONFIGURE_DEPENDS *.cc base/*.cc)
add_library(gnuradio-softphy SHARED ${sources})
target_link_libraries(gnuradio-softphy PUBLIC gnuradio::gnuradio-runtime PRIVATE softphy)
target_include_directories(
    gnuradio-softphy PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_precompile_headers(gnuradio-softphy PRIVATE <gnuradio/block.h>
                          <gnuradio/io_signature.h> <deque> <mutex> <optional>)
# The samples are handled in Rust, so more optimization here would only slow the build.
target_compile_options(gnuradio-softphy PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_options(gnuradio-softphy PRIVATE LINKER:--no-undefined)
set_target_properties(
    gnuradio-softphy
    PROPERTIES DEFINE_SYMBOL gnuradio_softphy_EXPORTS
               VERSION ${PROJECT_VERSION}
               SOVERSION 0)
