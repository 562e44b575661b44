# Another module, which uses an installed gr-softphy.

cmake_minimum_required(VERSION 3.20)
project(consumer C CXX)

find_package(gnuradio-softphy 0.1 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-softphy gnuradio::softphy)
