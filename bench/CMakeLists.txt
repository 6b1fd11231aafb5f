colloquy_require(benchmark libbenchmark-dev COLLOQUY_BUILD_BENCH)

file(GLOB sources CONFIGURE_DEPENDS local/*.cpp)
add_executable(bench_local ${sources})
colloquy_own_target(bench_local)
set_target_properties(bench_local PROPERTIES UNITY_BUILD OFF)
target_include_directories(bench_local PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(bench_local PRIVATE colloquy::colloquy benchmark::benchmark_main)
# clang needs these to get asio::awaitable from Asio 1.22.
target_compile_definitions(bench_local PRIVATE ASIO_HAS_CO_AWAIT ASIO_HAS_STD_COROUTINE)
