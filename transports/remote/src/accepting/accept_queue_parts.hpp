#pragma once

// What the sources of the accept queue share.

#include "accept_queue.hpp"

#include <concepts>
#include <cstdint>
#include <functional>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

namespace colloquy::detail {

inline bool same_role(const line_key& a, const line_key& b) noexcept {
  return a.protocol == b.protocol && a.role == b.role;
}

inline std::uint64_t chosen_as_of(const choice_ref& chosen) noexcept {
  return chosen ? chosen->as_of : 0;
}

inline std::span<const std::uint64_t> suited_versions(const choice_ref& chosen) noexcept {
  return chosen ? std::span{chosen->suited} : std::span<const std::uint64_t>{};
}

/// One change to the queue. It locks the queue, and runs what was put off with `afterwards` once it
/// has unlocked it again.
class accept_queue::change {
public:
  explicit change(accept_queue& of) : lock_{of.mutex_} {}
  change(const change&) = delete;
  change& operator=(const change&) = delete;
  ~change() {
    lock_.unlock();
    for (std::function<void()>& action : actions_) {
      std::exchange(action, nullptr)();
    }
  }

  void afterwards(std::function<void()> action) { actions_.push_back(std::move(action)); }

private:
  std::unique_lock<std::mutex> lock_;
  std::vector<std::function<void()>> actions_;
};

template <std::invocable<waiting_line&> Visit>
void accept_queue::for_each_version(const line_key& role, Visit visit) {
  auto next = lines_.lower_bound({role.protocol, role.role, 0});
  while (next != lines_.end() && same_role(next->first, role)) {
    visit(next++->second);
  }
}

} // namespace colloquy::detail
