#pragma once

// A worker that runs on its caller's thread, picks each job with seeded dice, and keeps its own
// time.

#include <colloquy/runtime/worker.hpp>
#include <runtime/reactor.hpp>

#include <cstdint>
#include <vector>

namespace colloquy::detail {

class simulator final : public worker {
public:
  using worker::scope;

  explicit simulator(std::uint64_t seed) { load_dice(seed); }

  /// Runs one job, or lets time pass. Returns false if nothing can ever happen again.
  bool turn();
  /// Has the running task give way before its next step.
  void preempt() noexcept { end_turn(); }
  /// Runs what is still queued, and refuses any more.
  void finish() noexcept;

  [[nodiscard]] instant now() const noexcept override { return time_; }
  [[nodiscard]] worker& sibling(std::size_t /*steps*/) noexcept override { return *this; }
  [[nodiscard]] std::size_t siblings() const noexcept override { return 1; }
  void offload(job& work) override { push_back(work); }
  poller& descriptors() override { return reactor_.descriptors(); }
  driver& driver_for(const asio_copy& callers) override { return reactor_.driver_for(callers); }

private:
  void wake() noexcept override {}
  bool await_input();

  instant time_{};
  std::vector<job*> ready_;
  reactor reactor_;
};

} // namespace colloquy::detail
