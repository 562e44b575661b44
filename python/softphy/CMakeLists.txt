set(PYBIND11_NOPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

# Each bindings/NAME.cc defines bind_NAME().
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
foreach(source IN LISTS sources)
    get_filename_component(name ${source} NAME_WE)
    if(NOT name STREQUAL "module")
        string(APPEND areas "AREA(${name})\n")
    endif()
endforeach()
file(CONFIGURE OUTPUT areas.inc CONTENT "${areas}")

# The two packages are put together in site/, where `import softphy` and
# `from gnuradio import softphy` can find them. The cargo target adds the first one's library.
function(link_package from to)
    file(MAKE_DIRECTORY ${to})
    file(GLOB modules CONFIGURE_DEPENDS ${from}/*.py ${from}/*.pyi ${from}/py.typed)
    foreach(module IN LISTS modules)
        get_filename_component(name ${module} NAME)
        file(CREATE_LINK ${module} ${to}/${name} SYMBOLIC)
    endforeach()
endfunction()
set(package ${PROJECT_BINARY_DIR}/site/gnuradio/softphy)
link_package(${CMAKE_CURRENT_SOURCE_DIR} ${package})
link_package(${PROJECT_SOURCE_DIR}/rust/softphy-py/python/softphy ${PROJECT_BINARY_DIR}/site/softphy)

add_library(softphy_python MODULE ${sources})
target_link_libraries(softphy_python PRIVATE gnuradio-softphy softphy pybind11::headers
                                             Python::Module)
target_include_directories(softphy_python PRIVATE ${CMAKE_CURRENT_BINARY_DIR}
                                                  ${PROJECT_SOURCE_DIR}/lib)
target_precompile_headers(softphy_python PRIVATE <pybind11/pybind11.h> <pybind11/complex.h>
                          <pybind11/numpy.h> <pybind11/stl.h> <gnuradio/block.h>)
# Optimizing pybind11's templates takes far longer than it could ever save.
target_compile_options(softphy_python PRIVATE $<$<CONFIG:Release>:-O0>)
set_target_properties(softphy_python PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY
                                                          ${package})
