add_executable(wire_2_node node.cpp)
colloquy_own_target(wire_2_node)
target_compile_options(wire_2_node PRIVATE -O0)
target_link_libraries(wire_2_node PRIVATE colloquy::tcp)

add_script_test("recorded wire bytes of release 2" compatibility/wire_2/test_replay.py LABEL once)
