colloquy_require(Catch2 catch2 COLLOQUY_BUILD_TESTS)
colloquy_require(Python3 python3 COLLOQUY_BUILD_TESTS COMPONENTS Interpreter)
include(Catch)

# Catch2 2 has a ready-made main only where it was built with one.
if(NOT TARGET Catch2::Catch2WithMain)
  file(CONFIGURE OUTPUT catch_main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(catch_main STATIC "${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp")
  target_link_libraries(catch_main PUBLIC Catch2::Catch2)
  add_library(Catch2::Catch2WithMain ALIAS catch_main)
endif()

# Builds the Catch2 tests of a folder into one program.
function(add_suite folder)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  add_executable(${folder}_tests ${sources})
  colloquy_own_target(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${folder}_tests PRIVATE colloquy::colloquy Catch2::Catch2WithMain ${arg_LIBRARIES})
  catch_discover_tests(${folder}_tests TEST_PREFIX "${folder}: "
    PROPERTIES TIMEOUT 120 LABELS "${folder}-${arg_LABEL}")
endfunction()

# Runs a Python test. It finds what it needs in the environment.
function(add_script_test name script)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "LABEL" "ARGS")
  add_test(NAME "${name}" COMMAND Python3::Interpreter -B "${CMAKE_CURRENT_SOURCE_DIR}/${script}" ${arg_ARGS})
  set(environment
    "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support"
    "COLLOQUY_SOURCE=${PROJECT_SOURCE_DIR}"
    "COLLOQUY_BUILD=${PROJECT_BINARY_DIR}"
    "CMAKE=${CMAKE_COMMAND}"
    "CXX=${CMAKE_CXX_COMPILER}")
  set_tests_properties("${name}" PROPERTIES
    TIMEOUT 600 LABELS "${arg_LABEL}" SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
endfunction()

add_suite(protocol)
add_suite(runtime)
add_suite(session)
add_suite(conformance)
add_suite(allocation)

add_script_test("misuse does not compile" compile_fail/run.py LABEL compiles)
add_script_test("the code in the docs compiles" docs/test_docs.py LABEL "compiles-once")
if(COLLOQUY_INSTALL)
  add_script_test("outside projects" packaging/test_packaging.py LABEL packaging)
endif()
if(COLLOQUY_BUILD_EXAMPLES)
  add_script_test("video streaming" examples/test_video_streaming.py ARGS Streaming)
  add_script_test("video streaming in bounded memory" examples/test_video_streaming.py
    ARGS Memory LABEL unsanitized)
endif()
