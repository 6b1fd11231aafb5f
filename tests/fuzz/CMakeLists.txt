# One program holds all the targets, because most of its build time goes to the headers.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz ${sources})
colloquy_own_target(fuzz)
target_include_directories(fuzz PRIVATE ..)
target_link_libraries(fuzz PRIVATE colloquy::tcp colloquy_tcp_internals colloquy_tool)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
