colloquy_require(Catch2 catch2 COLLOQUY_BUILD_TESTS)

# The first python3 on the path may not be the one for which msgpack was installed.
function(has_msgpack accepted python)
  execute_process(COMMAND "${python}" -c "import msgpack" RESULT_VARIABLE missing ERROR_QUIET)
  if(missing)
    set(${accepted} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(COLLOQUY_PYTHON python3 VALIDATOR has_msgpack DOC "Python 3.11 or later, with msgpack")
if(NOT COLLOQUY_PYTHON)
  message(FATAL_ERROR "Colloquy's tests need Python with msgpack: install the package python3-msgpack, "
    "or configure with -DCOLLOQUY_BUILD_TESTS=OFF")
endif()

colloquy_require(rapidcheck librapidcheck-dev COLLOQUY_BUILD_TESTS)
colloquy_require(nlohmann_json nlohmann-json3-dev COLLOQUY_BUILD_TESTS)
include(Catch)

# Catch2 2 has a ready-made main only where it was built with one.
if(NOT TARGET Catch2::Catch2WithMain)
  file(CONFIGURE OUTPUT catch_main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(catch_main STATIC "${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp")
  target_link_libraries(catch_main PUBLIC Catch2::Catch2)
  add_library(Catch2::Catch2WithMain ALIAS catch_main)
endif()

# Builds the Catch2 tests of a folder into one program. UNOPTIMISED saves time where no coroutine is tested.
function(add_suite folder)
  cmake_parse_arguments(PARSE_ARGV 1 arg "UNOPTIMISED" "TIMEOUT" "LIBRARIES")
  if(NOT arg_TIMEOUT)
    set(arg_TIMEOUT 60)
  endif()
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  add_executable(${folder}_tests ${sources})
  colloquy_own_target(${folder}_tests)
  target_include_directories(${folder}_tests PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${folder}_tests PRIVATE ${arg_LIBRARIES} Catch2::Catch2WithMain)
  if(arg_UNOPTIMISED)
    target_compile_options(${folder}_tests PRIVATE -O0)
  endif()
  catch_discover_tests(${folder}_tests TEST_PREFIX "${folder}: "
    PROPERTIES TIMEOUT ${arg_TIMEOUT} LABELS ${folder})
endfunction()

set(compiler_settings "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set(compiler_settings --param=ggc-min-heapsize=524288)
endif()
configure_file(compiler.in c++ @ONLY)

# Runs a Python test. It finds what it needs in the environment.
function(add_script_test name script)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "LABEL" "ARGS")
  add_test(NAME "${name}" COMMAND "${COLLOQUY_PYTHON}" -B "${PROJECT_SOURCE_DIR}/tests/${script}" ${arg_ARGS})
  set(environment
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/support"
    "COLLOQUY_SOURCE=${PROJECT_SOURCE_DIR}"
    "COLLOQUY_BUILD=${PROJECT_BINARY_DIR}"
    "COLLOQUY_HAS_TLS=$<BOOL:${COLLOQUY_WITH_TLS}>"
    "CMAKE=${CMAKE_COMMAND}"
    "CXX=${PROJECT_BINARY_DIR}/tests/c++")
  set_tests_properties("${name}" PROPERTIES
    TIMEOUT 600 LABELS "${arg_LABEL}" SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
endfunction()

set(certificates "${CMAKE_CURRENT_BINARY_DIR}/certificates")
add_custom_command(OUTPUT "${certificates}/stranger.pem"
  COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/support/make_certificates.sh" "${certificates}"
  DEPENDS support/make_certificates.sh)
add_custom_target(certificates ALL DEPENDS "${certificates}/stranger.pem")

add_library(networked INTERFACE)
add_dependencies(networked certificates)
target_link_libraries(networked INTERFACE colloquy::tcp colloquy_tcp_internals)
target_compile_definitions(networked INTERFACE
  COLLOQUY_CERTIFICATES="${certificates}" COLLOQUY_WITH_TLS=$<BOOL:${COLLOQUY_WITH_TLS}>)

add_suite(protocol LIBRARIES colloquy::colloquy UNOPTIMISED)
add_suite(tool LIBRARIES colloquy_tool rapidcheck UNOPTIMISED)
add_suite(runtime LIBRARIES colloquy::colloquy)
# clang needs these to get asio::awaitable from Asio 1.22.
target_compile_definitions(runtime_tests PRIVATE ASIO_HAS_CO_AWAIT ASIO_HAS_STD_COROUTINE)
add_suite(session LIBRARIES colloquy::colloquy)
add_suite(simulation LIBRARIES colloquy::colloquy rapidcheck nlohmann_json::nlohmann_json UNOPTIMISED)
add_suite(stopping LIBRARIES colloquy::colloquy)
target_include_directories(stopping_tests PRIVATE "${PROJECT_SOURCE_DIR}/src")
add_suite(allocation LIBRARIES networked)
add_suite(conformance LIBRARIES networked)
add_suite(tcp LIBRARIES networked)
# Its threads meet in the libraries, which stay optimised, and the default preset optimises the tests too.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
  target_compile_options(tcp_tests PRIVATE -O0)
endif()
add_suite(deployments LIBRARIES colloquy::tcp colloquy_tcp_internals)
# Its seeds spend their time in the libraries, so more would only take longer to compile.
target_compile_options(deployments_tests PRIVATE $<$<CONFIG:Release>:-O1>)
add_library(plugin MODULE host/programs/plugin.cpp)
colloquy_own_target(plugin)
target_compile_options(plugin PRIVATE -O0)
target_link_libraries(plugin PRIVATE colloquy::tcp)
add_suite(host LIBRARIES networked ${CMAKE_DL_LIBS} UNOPTIMISED TIMEOUT 240)
add_dependencies(host_tests plugin)
target_compile_definitions(host_tests PRIVATE COLLOQUY_PLUGIN="$<TARGET_FILE:plugin>"
  COLLOQUY_PLUGIN_HAS_OWN_COPY=$<NOT:$<BOOL:${BUILD_SHARED_LIBS}>>)
target_include_directories(host_tests PRIVATE "${PROJECT_SOURCE_DIR}/src")
add_suite(compatibility LIBRARIES colloquy::tcp UNOPTIMISED)
target_compile_definitions(compatibility_tests PRIVATE COLLOQUY_STORED="${CMAKE_CURRENT_SOURCE_DIR}/compatibility/stored")
target_include_directories(compatibility_tests SYSTEM PRIVATE compatibility/stored)

# Simulated deployments spend most of their time in the core, which is slow with sanitizers at -O0.
option(COLLOQUY_OPTIMISE_CORE "Compile the core library at -O1, whatever the type of build" OFF)
if(COLLOQUY_OPTIMISE_CORE)
  target_compile_options(colloquy PRIVATE -O1 -fno-omit-frame-pointer)
endif()

option(COLLOQUY_BUILD_FUZZERS "Build the libFuzzer targets, which need clang" OFF)
if(COLLOQUY_BUILD_FUZZERS)
  add_subdirectory(fuzz)
endif()
option(COLLOQUY_FOR_LINT "Add targets, for clang-tidy to read, of the sources that this build leaves out" OFF)
if(COLLOQUY_FOR_LINT)
  add_subdirectory(lint)
endif()

add_script_test("the command" command/test_command.py ARGS Command LABEL command)
add_script_test("crashes in Scribble" command/test_crashes.py LABEL command)
add_script_test("par in Scribble" command/test_par.py LABEL command)
add_script_test("the difference of two versions" command/test_diff.py LABEL command)
add_script_test("the command of release 1" compatibility/test_command.py LABEL once)
add_script_test("the command of release 2" compatibility/test_command_2.py LABEL once)
add_script_test("the limits of the command" command/test_limits.py LABEL once)
add_script_test("generated code" command/test_command.py ARGS Generated LABEL compiles)
add_script_test("misuse does not compile" compile_fail/run.py LABEL compiles)
add_script_test("the code in the docs compiles" docs/test_docs.py LABEL slow)
add_script_test("the links in the docs" docs/test_links.py LABEL once)
add_script_test("the layers" docs/test_layers.py LABEL once)
add_script_test("the headers and the reference" docs/test_headers.py LABEL slow)
add_script_test("the libraries have no Asio" host/test_asio.py ARGS Symbols LABEL once)
add_script_test("programs with their own Asio" host/test_asio.py ARGS Programs LABEL slow)
add_script_test("the system calls of shared memory" wire/test_system_calls.py LABEL once)
add_script_test("the manual's own network" docs/test_network.py LABEL slow)
add_script_test("the recipes" docs/test_recipes.py LABEL slow)
add_script_test("the model of the handshake" model/test_handshake.py LABEL once)
add_script_test("the model of a ring" model/test_resting.py LABEL once)
add_script_test("the model of the agreement" model/test_agreement.py LABEL once)
add_script_test("the model of a recheck" model/test_rechecking.py LABEL once)
if(COLLOQUY_INSTALL)
  add_script_test("outside projects" packaging/test_packaging.py ARGS Installed LABEL once)
  # These build Colloquy again, so `scripts/test` leaves them to CI.
  foreach(way Packaged FromSource)
    add_script_test("outside projects: ${way}" packaging/test_packaging.py ARGS ${way} LABEL slow)
  endforeach()
endif()
if(COLLOQUY_BUILD_EXAMPLES)
  add_script_test("the examples" examples/test_examples.py LABEL examples)
  if(TARGET key_value AND COLLOQUY_WITH_TLS)
    add_script_test("key_value" examples/test_key_value.py ARGS Requests LABEL examples)
    add_script_test("key_value through an upgrade" examples/test_key_value.py ARGS Upgrades LABEL once)
    add_script_test("key_value's metrics pass promtool" examples/test_key_value.py ARGS Promtool LABEL slow)
  endif()
  if(COLLOQUY_WITH_TLS)
    add_script_test("chat" examples/test_chat.py ARGS Talking Closing LABEL examples)
    add_script_test("chat with stalled and idle clients" examples/test_chat.py ARGS Load LABEL once)
  endif()
  if(TARGET two_phase_commit)
    add_script_test("two_phase_commit" examples/test_two_phase_commit.py ARGS Cases LABEL examples)
    add_script_test("two_phase_commit under random faults" examples/test_two_phase_commit.py ARGS Faults LABEL once)
  endif()
  add_script_test("SMTP clients" examples/test_smtp.py LABEL examples)
  add_script_test("the Python peer" wire/test_peer.py LABEL wire)
  add_script_test("the Python peer of version 2" wire/test_peer2.py LABEL wire)
  add_script_test("the Python peer as a child and a link" wire/test_joining.py LABEL once)
  add_executable(caller wire/caller.cpp)
  colloquy_own_target(caller)
  target_compile_options(caller PRIVATE -O0)
  target_link_libraries(caller PRIVATE colloquy::tcp)
  add_script_test("early sessions" wire/test_early.py LABEL once)
  add_script_test("the Python peer and services" wire/test_services.py LABEL once)
  add_script_test("three processes" wire/test_processes.py LABEL wire)
  add_script_test("processes on one host" wire/test_one_host.py ARGS -k Sessions -k SocketFiles LABEL wire)
  add_script_test("a session on all transports" wire/test_one_host.py ARGS AllTransports LABEL once)
  add_script_test("recorded wire bytes" compatibility/test_wire.py LABEL once)
  add_script_test("TLS as Python sees it" wire/test_tls.py LABEL once)
  add_script_test("partitions" wire/test_partitions.py LABEL once)
  add_script_test("the limits of a node" wire/test_limits.py LABEL once)
  add_script_test("the limits of version 2" wire/test_limits2.py LABEL once)
  add_script_test("a short soak" wire/test_soak.py LABEL once)
  add_script_test("video streaming" examples/test_video_streaming.py ARGS Streaming LABEL wire)
  add_script_test("video streaming in bounded memory" examples/test_video_streaming.py
    ARGS Memory LABEL once)
  add_script_test("stopping a film" examples/test_stopping_a_film.py LABEL wire)
  add_subdirectory(compatibility/video_streaming)

  # What the sanitizers' presets run: the code that has threads or reads from the network.
  add_custom_target(sanitized)
  add_dependencies(sanitized runtime_tests session_tests simulation_tests stopping_tests conformance_tests tcp_tests host_tests
    video_streaming video_streaming_1)
  # Simulated deployments have one thread.
  if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
    add_dependencies(sanitized deployments_tests)
  endif()
endif()

add_subdirectory(compatibility/mixed)
add_subdirectory(compatibility/wire_2)
add_subdirectory(types)
add_subdirectory(portability)

# Not for GCC 12, which forgets the `#pragma GCC diagnostic` of a precompiled header.
option(COLLOQUY_PRECOMPILE "Precompile the main header for the tests and examples, with clang at -O0" OFF)
if(COLLOQUY_PRECOMPILE)
  include(precompiled.cmake)
endif()
