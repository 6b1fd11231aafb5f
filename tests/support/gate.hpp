#pragma once

#include <support/outcome.hpp>

#include <colloquy/testing.hpp>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <stdexcept>

/// Lets one thread wait until another has come to some point.
class gate {
public:
  void open() {
    open_ = true;
    open_.notify_all();
  }
  void wait() const { open_.wait(false); }

private:
  std::atomic<bool> open_{false};
};

/// Opens `reached`, and then waits for `released` in a way that nothing interrupts.
inline cq::task<> block(gate& reached, const gate& released) {
  co_await cq::offload([&] {
    reached.open();
    released.wait();
  });
}

/// Runs `play` in virtual time under several schedules. Each run must end well, after `takes`.
inline void check_simulated(const cq::testing::scenario& play, std::chrono::nanoseconds takes) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const cq::testing::outcome went = cq::testing::simulate(play, {seed});
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
    REQUIRE(went.elapsed == takes);
  }
}

/// For a scenario, where Catch2's assertions cannot stand.
inline void expect(bool holds, const char* what) {
  if (!holds) {
    throw std::logic_error{what};
  }
}
