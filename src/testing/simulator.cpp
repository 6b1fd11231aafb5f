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
  } else if (!await_input()) {
    if (timers().earliest() == end_of_time) {
      return false;
    }
    time_ = std::max(time_, timers().earliest());
  }
  keep_time(time_);
  return true;
}

// Sockets and Asio's operations are real, so they get some real time before the virtual time jumps.
bool simulator::await_input() {
  constexpr std::chrono::seconds limit{1};
  if (!has_services()) {
    return reactor_.await_input(limit, false);
  }
  // A node's peers count its heartbeats in real time.
  const instant before = std::chrono::steady_clock::now();
  const bool heard = reactor_.await_input(limit, true);
  if (heard) {
    time_ += std::chrono::steady_clock::now() - before;
  }
  return heard;
}

void simulator::finish() noexcept {
  while (!end_services(service::urgency::abandon) || !ready_.empty() || !shut_down()) {
    turn();
  }
  reactor_.close();
  blocks().clear();
}

} // namespace colloquy::detail
