# The Rust half: libsoftphy, the `softphy` command and the Python package, none of which needs GNU Radio.

find_program(CARGO cargo HINTS $ENV{CARGO_HOME}/bin $ENV{HOME}/.cargo/bin)
if(NOT CARGO)
    message(FATAL_ERROR "cargo was not found. Install Rust, or name it with -DCARGO=PATH.")
endif()
set(SOFTPHY_CARGO_TARGET_DIR ${PROJECT_BINARY_DIR}/cargo CACHE PATH "Where cargo builds")

set(ffi ${PROJECT_SOURCE_DIR}/rust/softphy-ffi)
set(staged ${PROJECT_BINARY_DIR}/rust)

file(GLOB bridges CONFIGURE_DEPENDS RELATIVE ${ffi}/src/bridge ${ffi}/src/bridge/*.rs)
list(REMOVE_ITEM bridges mod.rs)
list(TRANSFORM bridges REPLACE "(.*)\\.rs" "${staged}/include/bridge/\\1.h")

# Only cargo knows what is out of date, so it runs in every build.
add_custom_target(
    cargo
    COMMAND
        ${CMAKE_COMMAND} -DCARGO=${CARGO} -DTARGET_DIR=${SOFTPHY_CARGO_TARGET_DIR}
        -DSTAGED=${staged} -P ${CMAKE_CURRENT_LIST_DIR}/run_cargo.cmake
    BYPRODUCTS ${staged}/libsoftphy_ffi.a ${staged}/include/rust/cxx.h ${bridges}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMENT "Building the Rust crates"
    USES_TERMINAL)

file(CONFIGURE OUTPUT ${staged}/empty.cc CONTENT "")
file(MAKE_DIRECTORY ${staged}/include)
find_package(Threads REQUIRED)

add_library(softphy SHARED ${staged}/empty.cc)
add_dependencies(softphy cargo)
target_include_directories(
    softphy INTERFACE $<BUILD_INTERFACE:${ffi}/include>
                      $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(softphy SYSTEM INTERFACE $<BUILD_INTERFACE:${staged}/include>)
target_link_libraries(
    softphy PRIVATE -Wl,--whole-archive ${staged}/libsoftphy_ffi.a -Wl,--no-whole-archive
                    Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(
    softphy PRIVATE LINKER:--gc-sections LINKER:--strip-debug LINKER:--no-undefined
    LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/softphy.map)
set_target_properties(
    softphy
    PROPERTIES VERSION ${PROJECT_VERSION}
               SOVERSION 0
               LIBRARY_OUTPUT_DIRECTORY lib)
