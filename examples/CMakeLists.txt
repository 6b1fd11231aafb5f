option(COLLOQUY_CHECK_EXAMPLES "Run colloquy_check_affinity on the examples" OFF)
colloquy_require(CLI11 libcli11-dev COLLOQUY_BUILD_EXAMPLES)

add_library(example_launcher STATIC launcher/launcher.cpp)
colloquy_own_target(example_launcher)
# It only reads a command line, and CLI11 takes long to optimise.
target_compile_options(example_launcher PRIVATE -O0)
target_include_directories(example_launcher PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(example_launcher PUBLIC colloquy::tcp PRIVATE CLI11::CLI11)

# Builds the program <name> from the folder of that name.
function(add_example name)
  file(GLOB sources CONFIGURE_DEPENDS "${name}/*.cpp")
  add_executable(${name} ${sources})
  colloquy_own_target(${name})
  target_link_libraries(${name} PRIVATE example_launcher)
  if(COLLOQUY_CHECK_EXAMPLES)
    colloquy_check_affinity(${name})
  endif()
endfunction()

# The Scribble of these two is also that of shared_controller.
add_library(example_protocols INTERFACE)
colloquy_add_protocol(example_protocols circuit_breaker/breaker.scr ANNOUNCE)
colloquy_add_protocol(example_protocols distributed_logging/logging.scr)
foreach(name circuit_breaker distributed_logging shared_controller)
  add_example(${name})
  target_link_libraries(${name} PRIVATE example_protocols)
endforeach()

add_example(calculator)
colloquy_add_protocol(calculator calculator/calculator.scr)
add_example(oauth2)
colloquy_add_protocol(oauth2 oauth2/oauth2.scr)
add_example(online_wallet)
colloquy_add_protocol(online_wallet online_wallet/wallet.scr)

add_example(double_buffering)
add_example(fibonacci)
add_example(simple_voting)
add_example(smtp)
add_example(three_buyers)
add_example(travel_agency)
add_example(video_streaming)

add_example(chat)
# Its time goes to TLS and to the terminal.
target_compile_options(chat PRIVATE -O0)

# Debian's cpp-httplib is a compiled library, and its .pc file has the flags that it was built with.
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(httplib QUIET IMPORTED_TARGET cpp-httplib)
endif()
if(httplib_FOUND)
  add_example(key_value)
  colloquy_add_protocol(key_value key_value/store_v1.scr NAMESPACE key_value::v1)
  colloquy_add_protocol(key_value key_value/store_v2.scr NAMESPACE key_value::v2)
  target_link_libraries(key_value PRIVATE PkgConfig::httplib CLI11::CLI11)
  # Its time goes to files and to TLS, and CLI11 takes long to optimise.
  target_compile_options(key_value PRIVATE -O0)
else()
  message(STATUS "The example key_value is left out: it needs the packages libcpp-httplib-dev and pkgconf")
endif()

# 3.35 brought RETURNING.
find_package(SQLite3 3.35 QUIET)
if(SQLite3_FOUND)
  add_example(two_phase_commit)
  target_link_libraries(two_phase_commit PRIVATE SQLite::SQLite3)
  # Its time goes to SQLite and to the network.
  target_compile_options(two_phase_commit PRIVATE -O0)
else()
  message(STATUS "The example two_phase_commit is left out: it needs the package libsqlite3-dev")
endif()
