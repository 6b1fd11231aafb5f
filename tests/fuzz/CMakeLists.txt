# One program holds all the targets, because most of its build time goes to the headers.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz ${sources})
colloquy_own_target(fuzz)
target_include_directories(fuzz PRIVATE ..)
target_link_libraries(fuzz PRIVATE colloquy::tcp colloquy_tcp_internals colloquy_tool)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
# The command has its own copies of these. As objects of their own, the linker passes them over.
file(GLOB in_both "${PROJECT_SOURCE_DIR}/src/versions/*.cpp")
set_source_files_properties(${in_both} TARGET_DIRECTORY colloquy_tool
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
