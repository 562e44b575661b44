# A C program that knows only softphy.h. Each areas/NAME.c defines check_NAME().
#
# By default it is a library, which the Rust test links and runs. With -DINSTALLED=ON it
# is an executable, built as a user's would be: against what pkg-config finds.

cmake_minimum_required(VERSION 3.16)
project(softphy-client C)
option(INSTALLED "Build an executable against the installed library" OFF)

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wpedantic -Werror)

file(GLOB areas CONFIGURE_DEPENDS areas/*.c)
foreach(area IN LISTS areas)
    get_filename_component(name ${area} NAME_WE)
    string(APPEND AREAS "AREA(${name}) ")
endforeach()

add_library(client STATIC client.c reception.c ${areas})
target_compile_definitions(client PRIVATE "AREAS=${AREAS}")
target_include_directories(client PUBLIC .)

if(INSTALLED)
    find_package(PkgConfig REQUIRED)
    pkg_check_modules(softphy REQUIRED IMPORTED_TARGET softphy)
    target_link_libraries(client PUBLIC PkgConfig::softphy)
    add_executable(softphy-client main.c)
    target_link_libraries(softphy-client client)
else()
    target_include_directories(client PRIVATE ../../softphy-ffi/include)
    install(TARGETS client DESTINATION .)
endif()
