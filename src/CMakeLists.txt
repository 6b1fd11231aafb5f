# The default preset joins these sources in batches, so their order decides what can be inlined.
colloquy_add_library(colloquy
  HEADER_DIRS
    "${PROJECT_SOURCE_DIR}/include"
    "${PROJECT_SOURCE_DIR}/transports/local/include"
  SOURCES
    runtime/blocking_threads.cpp
    runtime/descriptor.cpp
    runtime/dispatcher.cpp
    runtime/driver.cpp
    runtime/error.cpp
    runtime/exiting.cpp
    runtime/failure.cpp
    runtime/fiber.cpp
    runtime/foreign.cpp
    runtime/group.cpp
    runtime/handover.cpp
    runtime/holdings.cpp
    runtime/host.cpp
    runtime/hosted_worker.cpp
    runtime/launch.cpp
    runtime/spin_loop.cpp
    runtime/process_stamp.cpp
    runtime/parameters.cpp
    runtime/interruptible_wait.cpp
    runtime/semaphore.cpp
    runtime/poller.cpp
    runtime/pool_size.cpp
    runtime/pool_worker.cpp
    runtime/promise.cpp
    runtime/reactor.cpp
    runtime/recycler.cpp
    runtime/scope.cpp
    runtime/sleep.cpp
    runtime/stop_state.cpp
    runtime/supervise.cpp
    runtime/thread_pool.cpp
    runtime/timer_heap.cpp
    runtime/unwinding.cpp
    runtime/wait_timer.cpp
    runtime/watches.cpp
    runtime/worker.cpp
    runtime/worker_waiting.cpp
    session/alarm.cpp
    session/bridge.cpp
    session/causes.cpp
    session/closing.cpp
    session/crash_table.cpp
    session/ending.cpp
    session/first_ready.cpp
    session/link_table.cpp
    session/port.cpp
    session/router.cpp
    session/session.cpp
    session/sharing.cpp
    session/strands.cpp
    session/untyped.cpp
    session/waiting.cpp
    session/observer_list.cpp
    support/user_text.cpp
    testing/coverage.cpp
    testing/explore.cpp
    testing/play.cpp
    testing/fault_injector.cpp
    testing/simulate.cpp
    testing/simulator.cpp
    testing/survival_check.cpp
    tracing/counters.cpp
    tracing/live_sessions.cpp
    tracing/recorder.cpp
    ../transports/local/src/mesh.cpp
    ../transports/local/src/occupancy.cpp)
# The command has its own copy, and a program that links both must be able to link just one.
set_source_files_properties(support/user_text.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(colloquy PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
# Asio is for users of <colloquy/asio.hpp>. The library itself must not include it.
target_link_libraries(colloquy INTERFACE ColloquyAsio::headers PUBLIC Threads::Threads)

# Protocols are checked during compilation, which takes more steps than compilers allow by default.
target_compile_options(colloquy PUBLIC
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fconstexpr-ops-limit=2000000000;-fconstexpr-loop-limit=2000000000>"
  "$<$<COMPILE_LANG_AND_ID:CXX,Clang,AppleClang>:-fconstexpr-steps=2000000000>")
