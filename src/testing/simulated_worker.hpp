#pragma once

#include <colloquy/runtime/worker.hpp>
#include <colloquy/support/compiler.hpp>

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// A worker that has no thread and no order of its own: a `simulator` picks each of its jobs.
class simulated_worker : public worker {
public:
  using worker::as_current;

  /// Has the running task give way before its next step.
  void preempt() noexcept { end_turn(); }

  [[nodiscard]] worker& sibling(std::size_t /*steps*/) noexcept final { return *this; }
  [[nodiscard]] std::size_t siblings() const noexcept final { return 1; }
  void offload(job& work) final { push_back(work); }

protected:
  explicit simulated_worker(std::uint64_t seed) { seed_random(seed); }

  /// Returns how many jobs are ready.
  COLLOQUY_DETAIL_HOT std::size_t gather() {
    while (job* const work = pop()) {
      ready_.push_back(work);
    }
    return ready_.size();
  }

  /// Runs one of the jobs that `gather` counted.
  void run_ready(std::size_t index, int more_steps) noexcept {
    std::swap(ready_[index], ready_.back());
    job& picked = *ready_.back();
    ready_.pop_back();
    run_alone(picked, more_steps);
  }

  [[nodiscard]] std::size_t gathered() const noexcept { return ready_.size(); }

private:
  void wake() noexcept final {}

  std::vector<job*> ready_;
};

} // namespace colloquy::detail
