cmake_minimum_required(VERSION 3.25)
project(colloquy VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Affine multiparty session types for C++20")

option(COLLOQUY_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(COLLOQUY_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(COLLOQUY_BUILD_BENCH "Build the benchmarks" OFF)
option(COLLOQUY_INSTALL "Add install rules" ON)
option(COLLOQUY_WARNINGS_AS_ERRORS "Fail on a warning in Colloquy's own sources" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The type of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/targets.cmake)
include(cmake/colloquy-affinity.cmake)

add_subdirectory(src)

# What must exist before a tool can read the sources without building them.
if(PROJECT_IS_TOP_LEVEL)
  add_custom_target(generated_headers)
endif()

if(COLLOQUY_BUILD_TESTS)
  enable_testing()
endif()
if(COLLOQUY_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(COLLOQUY_BUILD_TESTS)
  add_subdirectory(tests)
endif()
if(COLLOQUY_BUILD_BENCH)
  add_subdirectory(bench)
endif()
if(COLLOQUY_INSTALL)
  include(cmake/install.cmake)
endif()
