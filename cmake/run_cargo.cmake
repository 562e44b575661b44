# Runs cargo, and copies what has changed to STAGED, so that only its users are rebuilt.
#
# The environment variable SOFTPHY_CARGO_TARGETS replaces cargo's choice of packages.

cmake_minimum_required(VERSION 3.20)

set(targets -p softphy-ffi -p softphy-cli)
if(DEFINED ENV{SOFTPHY_CARGO_TARGETS})
    separate_arguments(targets UNIX_COMMAND "$ENV{SOFTPHY_CARGO_TARGETS}")
endif()
execute_process(COMMAND ${CARGO} build --release --locked --target-dir ${TARGET_DIR}
                        ${targets} COMMAND_ERROR_IS_FATAL ANY)

function(stage from to)
    get_filename_component(directory ${STAGED}/${to} DIRECTORY)
    file(MAKE_DIRECTORY ${directory})
    file(REAL_PATH ${from} from)
    execute_process(COMMAND ${CMAKE_COMMAND} -E copy_if_different ${from} ${STAGED}/${to}
                    COMMAND_ERROR_IS_FATAL ANY)
endfunction()

stage(${TARGET_DIR}/release/libsoftphy_ffi.a libsoftphy_ffi.a)
stage(${TARGET_DIR}/cxxbridge/rust/cxx.h include/rust/cxx.h)
file(GLOB headers ${TARGET_DIR}/cxxbridge/softphy-ffi/src/bridge/*.rs.h)
foreach(header IN LISTS headers)
    get_filename_component(name ${header} NAME_WE)
    # A bridge that was deleted leaves a dangling link behind.
    if(EXISTS ${header})
        stage(${header} include/bridge/${name}.h)
    endif()
endforeach()
