#include "simulator.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {
constinit thread_local simulator* this_simulator = nullptr;
} // namespace

simulator::visit::visit(simulator& entered) noexcept
    : as_worker_{entered}, outer_{std::exchange(this_simulator, &entered)} {}
simulator::visit::~visit() { this_simulator = outer_; }

simulator* simulator::current() noexcept {
  return this_simulator == worker::current() ? this_simulator : nullptr;
}

simulated_process& simulator::start_process() {
  processes_.reserve(processes_.size() + 1);
  return *processes_.emplace_back(new simulated_process{*this, draw_seed()});
}

simulated_worker& simulator::active() noexcept {
  const auto found = std::ranges::find(processes_, worker::current());
  return found != processes_.end() ? static_cast<simulated_worker&>(**found) : *this;
}

std::uint64_t simulator::draw_seed() noexcept {
  constexpr std::size_t limit = std::size_t{1} << 31U;
  const std::uint64_t high = any_below(limit);
  return (high * limit) + any_below(limit);
}

bool simulator::turn() {
  // The processes come first, because freeing one may give this worker a job.
  const std::size_t theirs = processes_.empty() ? 0 : gather_processes();
  if (const std::size_t ready = theirs + gather(); ready != 0) {
    constexpr std::size_t most_steps = 3;
    const std::size_t index = any_below(ready);
    const int more_steps = static_cast<int>(any_below(most_steps));
    index < theirs ? run_in_process(index, more_steps) : run_ready(index - theirs, more_steps);
  } else if (!await_input()) {
    const instant next = next_timer();
    if (next == end_of_time) {
      return false;
    }
    time_ = std::max(time_, next);
  }
  if (!processes_.empty()) {
    keep_processes_time();
  }
  keep_time(time_);
  return true;
}

std::size_t simulator::gather_processes() {
  free_retired();
  std::size_t ready = 0;
  for (simulated_process* const each : processes_) {
    ready += each->frozen_ ? 0 : each->gather();
  }
  return ready;
}

void simulator::keep_processes_time() noexcept {
  for (simulated_process* const each : processes_) {
    if (!each->frozen_) {
      const as_current entered{*each};
      each->keep_time(time_);
    }
  }
}

void simulator::run_in_process(std::size_t index, int more_steps) noexcept {
  for (simulated_process* const each : processes_) {
    const std::size_t own = each->frozen_ ? 0 : each->gathered();
    if (index < own) {
      const as_current entered{*each};
      each->run_ready(index, more_steps);
      return;
    }
    index -= own;
  }
}

instant simulator::next_timer() noexcept {
  instant next = timers().earliest();
  for (simulated_process* const each : processes_) {
    next = each->frozen_ ? next : std::min(next, each->timers().earliest());
  }
  return next;
}

void simulator::free_retired() {
  // By index, because `on_gone` may start a process.
  for (std::size_t i = 0; i < processes_.size();) {
    simulated_process& each = *processes_[i];
    const auto has_shut_down = [&] {
      const as_current entered{each};
      return each.shut_down();
    };
    if (!each.retired_ || each.frozen_ || each.has_services() || each.gathered() != 0 ||
        !has_shut_down()) {
      ++i;
      continue;
    }
    processes_.erase(processes_.begin() + static_cast<std::ptrdiff_t>(i));
    const std::function<void()> on_gone = std::exchange(each.on_gone_, nullptr);
    each.blocks().clear();
    each.release();
    if (on_gone) {
      on_gone();
    }
  }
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
  while (!processes_.empty()) {
    for (simulated_process* const each : processes_) {
      const as_current entered{*each};
      each->set_frozen(false);
      each->retire(nullptr);
      (void)each->end_services(service::urgency::abandon);
    }
    turn();
  }
  while (!end_services(service::urgency::abandon) || gathered() != 0 || !shut_down()) {
    turn();
  }
  reactor_.close();
  blocks().clear();
}

} // namespace colloquy::detail
