# The tests for a build with another processor or standard library, for which the other tests'
# libraries are not installed. They need only Catch2's header.
colloquy_require(Catch2 catch2 COLLOQUY_BUILD_CORE_TESTS)
set(tests "${PROJECT_SOURCE_DIR}/tests")

if(Catch2_VERSION VERSION_LESS 3)
  # Its ready-made main was compiled for the host.
  file(CONFIGURE OUTPUT catch_main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(catch_main STATIC "${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp")
  target_link_libraries(catch_main PUBLIC Catch2::Catch2)
  target_compile_options(catch_main PRIVATE -O0 -w)
  # Catch2 2 forgets this header, which libc++ 22 no longer includes for it.
  target_compile_options(catch_main PUBLIC "SHELL:-include new")
else()
  add_library(catch_main ALIAS Catch2::Catch2WithMain)
endif()

if(CMAKE_CROSSCOMPILING_EMULATOR)
  add_executable(memory_order memory_order.cpp)
  colloquy_own_target(memory_order)
  target_link_libraries(memory_order PRIVATE Threads::Threads)
  add_test(NAME "the emulator keeps memory order" COMMAND memory_order)
  # Alone, because the fault shows only while both of its threads have a core.
  set_tests_properties("the emulator keeps memory order" PROPERTIES
    TIMEOUT 60 RUN_SERIAL ON FIXTURES_SETUP sound_machine)
endif()

set(COLLOQUY_CORE_SUITES runtime session CACHE STRING "The folders of tests/ that COLLOQUY_BUILD_CORE_TESTS builds")
foreach(folder IN LISTS COLLOQUY_CORE_SUITES)
  file(GLOB sources CONFIGURE_DEPENDS "${tests}/${folder}/*.cpp")
  add_executable(${folder}_tests ${sources})
  colloquy_own_target(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE "${tests}" "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(${folder}_tests PRIVATE colloquy::colloquy catch_main)
  # clang needs these to get asio::awaitable from Asio 1.22.
  target_compile_definitions(${folder}_tests PRIVATE ASIO_HAS_CO_AWAIT ASIO_HAS_STD_COROUTINE)
  # The durations show how far a suite had come if it hangs.
  add_test(NAME ${folder} COMMAND ${folder}_tests --durations yes)
  set_tests_properties(${folder} PROPERTIES TIMEOUT 300 FIXTURES_REQUIRED sound_machine)
endforeach()

add_subdirectory(../tour tour)
