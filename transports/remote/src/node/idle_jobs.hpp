#pragma once

#include <colloquy/runtime/worker.hpp>

#include <utility>
#include <vector>

namespace colloquy::detail {

/// Jobs that no peer waits for. They run once the worker has nothing else to do, or has been
/// through its queue a few times. By then it has sent what it had to, and they overlap with the
/// peer's work.
class idle_jobs {
public:
  explicit idle_jobs(worker& home) noexcept : home_{home} {
    turn_.call<&idle_jobs::on_turn>(*this);
  }

  /// This object must live until `idle_job` has run.
  void add(job& idle_job) {
    if (waiting_.empty()) {
      turns_waited_ = 0;
      home_.push_back(turn_);
    }
    waiting_.push_back(&idle_job);
  }

private:
  static constexpr int most_turns = 4;

  void on_turn() noexcept {
    if (home_.has_work() && ++turns_waited_ <= most_turns) {
      home_.push_back(turn_);
      return;
    }
    for (job* const each : waiting_) {
      home_.push_back(*each);
    }
    waiting_.clear();
  }

  worker& home_;
  job turn_;
  int turns_waited_ = 0;
  std::vector<job*> waiting_;
};

} // namespace colloquy::detail
