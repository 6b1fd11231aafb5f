cmake_minimum_required(VERSION 3.25)
project(consumer CXX)

find_package(colloquy 1.0 REQUIRED)

add_executable(hello hello.cpp)
target_link_libraries(hello PRIVATE colloquy::colloquy)
colloquy_check_affinity(hello)

add_executable(reuse EXCLUDE_FROM_ALL hello.cpp)
target_compile_definitions(reuse PRIVATE REUSE)
target_link_libraries(reuse PRIVATE colloquy::colloquy)
colloquy_check_affinity(reuse)

add_executable(generated generated.cpp)
target_link_libraries(generated PRIVATE colloquy::tcp)
colloquy_add_protocol(generated Greeting.scr NAMESPACE greeting IMPORT_PATH "shared protocols")
