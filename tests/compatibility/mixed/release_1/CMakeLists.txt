# A project of its own, in which test_mixed.py builds the node against the sources in RELEASE_1.
cmake_minimum_required(VERSION 3.25)
project(mixed_node LANGUAGES CXX)

set(CMAKE_BUILD_TYPE Debug)
set(CMAKE_CXX_FLAGS_DEBUG -O0)
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(COLLOQUY_WITH_COMMAND OFF)
set(COLLOQUY_WITH_IO_URING OFF)
set(COLLOQUY_INSTALL OFF)
add_subdirectory("${RELEASE_1}" colloquy)

add_executable(mixed_node ../node.cpp)
colloquy_own_target(mixed_node)
target_link_libraries(mixed_node PRIVATE colloquy::tcp)
