add_executable(bench_instructions main.cpp)
colloquy_own_target(bench_instructions)
target_include_directories(bench_instructions PRIVATE "${PROJECT_SOURCE_DIR}/bench")
target_link_libraries(bench_instructions PRIVATE colloquy::colloquy)

add_library(bench_frozen_clock MODULE frozen_clock.cpp)
colloquy_own_target(bench_frozen_clock)
add_dependencies(bench_instructions bench_frozen_clock)
