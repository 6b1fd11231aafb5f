#pragma once

#include <atomic>
#include <shared_mutex>

namespace colloquy::detail {

/// Records the process in which an object was made, and the copy of the library that made it. A
/// forked child has the object, but not its threads.
class process_stamp {
public:
  process_stamp() noexcept;

  /// Whether the process is a forked descendant of the one that made this.
  [[nodiscard]] bool inherited() const noexcept {
    return forks_->load(std::memory_order_relaxed) != forks_before_;
  }
  /// Throws `std::logic_error` about `what`, such as "this node", if it is inherited, or is
  /// another copy's.
  void require_own(const char* what) const;
  /// The same, only if it is another copy's.
  void require_own_copy(const char* what) const;

private:
  const std::atomic<unsigned>* forks_; ///< Of the copy that made it.
  unsigned forks_before_;
};

/// How many forks lie between the process that loaded the library and this one.
extern constinit std::atomic<unsigned> forks;

/// No thread forks while this is locked, shared or not. So a child inherits nothing half done, and
/// no lock that was taken under it.
[[nodiscard]] std::shared_mutex& fork_lock() noexcept;

/// For a thread of Colloquy's own that finds itself in a child: its task has called `fork`.
[[noreturn]] void abort_in_child() noexcept;

} // namespace colloquy::detail
