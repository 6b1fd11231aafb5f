#pragma once

#include <support/deployment.hpp>

#include <thread>

using cq::tcp::node;

inline cq::task<int> ping(node& own, int rounds = 3) {
  co_return co_await pinger(co_await own.connect<PingPong, A>(), rounds);
}

inline cq::task<> pong(node& own) { co_await ponger(co_await own.accept<PingPong, B>()); }

/// Waits, on the test's own thread, for what other threads bring about.
template <class Condition> void wait_for(Condition condition) {
  while (!condition()) {
    std::this_thread::yield();
  }
}
