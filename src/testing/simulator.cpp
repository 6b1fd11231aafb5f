#include "simulator.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

/// Sockets and Asio's operations are real, so they get this much real time before the virtual time
/// jumps.
constexpr std::chrono::seconds real_wait{1};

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
  } else if (!reactor_.await_input(real_wait)) {
    if (timers().earliest() == end_of_time) {
      return false;
    }
    time_ = std::max(time_, timers().earliest());
  }
  keep_time(time_);
  return true;
}

void simulator::finish() noexcept {
  while (!end_services(service::urgency::abandon) || !ready_.empty() || !shut_down()) {
    turn();
  }
  reactor_.close();
  blocks().clear();
}

} // namespace colloquy::detail
