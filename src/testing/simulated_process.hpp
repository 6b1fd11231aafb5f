#pragma once

#include "simulated_worker.hpp"

#include <cstdint>
#include <functional>
#include <utility>

namespace colloquy::detail {

class simulator;

/// One more worker on a simulator's thread and clock. The simulator makes and frees it.
class simulated_process final : public simulated_worker {
public:
  /// While it is frozen, it runs no job and fires no timer.
  void set_frozen(bool frozen) noexcept {
    frozen_ = frozen;
    if (frozen) {
      preempt();
    }
  }

  /// Its tasks have ended. Once its services and jobs have too, the simulator frees it, and then
  /// calls `on_gone` on its own worker.
  void retire(std::function<void()> on_gone) {
    retired_ = true;
    on_gone_ = std::move(on_gone);
  }

  [[nodiscard]] instant now() const noexcept override { return host_.now(); }
  poller& descriptors() override { return host_.descriptors(); }
  driver& driver_for(const asio_copy& callers) override { return host_.driver_for(callers); }

private:
  friend simulator;

  // A session that outlives the run may keep this, and ask it for the time.
  simulated_process(worker& host, std::uint64_t seed) : simulated_worker{seed}, host_{host} {
    host_.retain();
  }
  ~simulated_process() override { host_.release(); }

  worker& host_;
  bool frozen_ = false;
  bool retired_ = false;
  std::function<void()> on_gone_;
};

} // namespace colloquy::detail
