#pragma once

#include "world.hpp"

#include <cstddef>
#include <mutex>
#include <set>
#include <string>

namespace colloquy::detail {

/// Logs once that a replica is down, and once that it is back, however many protocols and workers
/// notice. Safe from any thread.
class replica_log {
public:
  explicit replica_log(const node_setup& setup) noexcept : setup_{setup} {}

  /// `who` is a role and an address.
  void note_down(const std::string& who, const std::string& why) {
    std::unique_lock lock{mutex_};
    if (down_.size() >= most_remembered) {
      down_.clear(); // Addresses that are gone for good must not pile up.
    }
    const bool news = down_.insert(who).second;
    lock.unlock();
    if (news) {
      setup_.log(who + " is down: " + why);
    }
  }

  void note_up(const std::string& who) {
    std::unique_lock lock{mutex_};
    const bool news = down_.erase(who) != 0;
    lock.unlock();
    if (news) {
      setup_.log(who + " is back");
    }
  }

private:
  static constexpr std::size_t most_remembered = 4096;

  const node_setup& setup_;
  std::mutex mutex_;
  std::set<std::string> down_;
};

} // namespace colloquy::detail
