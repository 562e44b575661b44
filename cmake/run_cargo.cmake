# Runs cargo, and copies what has changed to STAGED, so that only its users are rebuilt.
#
# The environment variable SOFTPHY_CARGO_TARGETS replaces cargo's choice of packages. The Python
# package is always among them, since gnuradio.softphy imports it.

cmake_minimum_required(VERSION 3.20)

set(targets -p softphy-ffi -p softphy-cli)
if(DEFINED ENV{SOFTPHY_CARGO_TARGETS})
    separate_arguments(targets UNIX_COMMAND "$ENV{SOFTPHY_CARGO_TARGETS}")
endif()
if(NOT "--workspace" IN_LIST targets)
    list(APPEND targets -p softphy-py)
endif()
execute_process(COMMAND ${CARGO} build --release --locked --target-dir ${TARGET_DIR}
                        ${targets} COMMAND_ERROR_IS_FATAL ANY)

function(stage from to)
    get_filename_component(directory ${STAGED}/${to} DIRECTORY)
    file(MAKE_DIRECTORY ${directory})
    file(REAL_PATH ${from} from)
    # A new file takes the place of the old, which a running program may have mapped.
    execute_process(COMMAND ${CMAKE_COMMAND} -E compare_files ${from} ${STAGED}/${to}
                    RESULT_VARIABLE differs)
    if(differs)
        execute_process(COMMAND ${CMAKE_COMMAND} -E copy ${from} ${STAGED}/${to}.new
                        COMMAND_ERROR_IS_FATAL ANY)
        file(RENAME ${STAGED}/${to}.new ${STAGED}/${to})
    endif()
endfunction()

stage(${TARGET_DIR}/release/libsoftphy_ffi.a libsoftphy_ffi.a)
stage(${TARGET_DIR}/release/libsoftphy_py.so ../site/softphy/_softphy.abi3.so)
stage(${TARGET_DIR}/cxxbridge/rust/cxx.h include/rust/cxx.h)
file(GLOB headers ${TARGET_DIR}/cxxbridge/softphy-ffi/src/bridge/*.rs.h)
foreach(header IN LISTS headers)
    get_filename_component(name ${header} NAME_WE)
    # A bridge that was deleted leaves a dangling link behind.
    if(EXISTS ${header})
        stage(${header} include/bridge/${name}.h)
    endif()
endforeach()
