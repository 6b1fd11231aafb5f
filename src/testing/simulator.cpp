#include "simulator.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

bool simulator::turn() {
  while (job* const work = pop()) {
    ready_.push_back(work);
  }
  if (!ready_.empty()) {
    constexpr std::size_t most_steps = 3;
    std::swap(ready_[any_below(ready_.size())], ready_.back());
    job& picked = *ready_.back();
    ready_.pop_back();
    run_alone(picked, static_cast<int>(any_below(most_steps)));
  } else if (!await_asio()) {
    if (timers().earliest() == end_of_time) {
      return false;
    }
    time_ = std::max(time_, timers().earliest());
  }
  keep_time(time_);
  return true;
}

// Asio's operations are real, so they get some real time before the virtual time jumps.
bool simulator::await_asio() {
  if (!reactor_) {
    return false;
  }
  reactor_->context.restart();
  return reactor_->context.run_one_for(std::chrono::seconds{1}) != 0;
}

void simulator::finish() noexcept {
  while (!ready_.empty() || !shut_down()) {
    turn();
  }
  reactor_.reset();
  blocks().clear();
}

const asio_executor& simulator::executor() const noexcept {
  return (reactor_ ? *reactor_ : reactor_.emplace()).executor;
}

} // namespace colloquy::detail
