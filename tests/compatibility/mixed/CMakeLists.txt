# The test builds this target itself, so that only a run of the slow tests pays for it.
add_executable(mixed_node EXCLUDE_FROM_ALL node.cpp)
colloquy_own_target(mixed_node)
target_compile_options(mixed_node PRIVATE -O0)
target_link_libraries(mixed_node PRIVATE colloquy::tcp)
add_dependencies(mixed_node certificates)

add_script_test("sessions with nodes of release 1" compatibility/mixed/test_mixed.py LABEL slow)
