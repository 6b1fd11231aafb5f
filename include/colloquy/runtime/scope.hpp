#pragma once

// Cancellation scopes. A stop is raised in one scope, and is written nowhere else. A fiber finds
// its stops by looking at the scopes above it, so waking it carries no news, and may come late or
// twice. A tree numbers its stops under one lock, so whoever sees a stop sees the earlier ones too.

#include <colloquy/runtime/error.hpp>

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

namespace colloquy::detail {

/// Counts the stops of one tree from 1.
using stop_number = std::uint64_t;
/// The number of a *lasting* stop, such as a pool's end, which stays due however often it is told.
inline constexpr stop_number lasting = UINT64_MAX;

struct stop {
  session_error cause;
  stop_number number;
};

class root_scope;

/// A node in a tree of cancellation scopes. Safe from any thread. The queries are about this scope
/// and those above it.
class scope {
public:
  scope() = default;
  scope(const scope&) = delete;
  scope& operator=(const scope&) = delete;
  ~scope() = default;

  /// Before any other call.
  void nest_in(const scope& outer) noexcept {
    outer_ = &outer;
    root_ = outer.root_;
  }

  /// Records a stop. The caller then rechecks the fibers that are directly in this scope. Does
  /// nothing after a lasting stop, or if `cause` has been raised here before and has come back by
  /// another way.
  void raise(const session_error& cause, bool is_lasting = false);

  /// Whether any stop has a higher number than `watermark`. It does not lock.
  [[nodiscard]] bool has_stop_after(stop_number watermark) const noexcept {
    for (const scope* each = this; each != nullptr; each = each->outer_) {
      if (each->newest_.load() > watermark) {
        return true;
      }
    }
    return false;
  }

  /// The lasting stop if there is one, and otherwise the oldest after `watermark`.
  [[nodiscard]] std::optional<stop> next_after(stop_number watermark) const;
  [[nodiscard]] std::optional<stop> newest() const;
  [[nodiscard]] root_scope& root() const noexcept { return *root_; }
  /// The number of the stop whose cause is `error` or a copy of it; 0 if there is none.
  [[nodiscard]] stop_number number_of(const session_error& error) const;

private:
  friend root_scope;
  /// A fiber that is further behind skips the oldest, so `cancel` in a loop takes no more memory.
  static constexpr std::size_t most_kept = 16;

  template <class Rank> std::optional<stop> best(Rank rank) const;

  const scope* outer_ = nullptr;
  root_scope* root_ = nullptr;
  std::atomic<stop_number> newest_{0};
  std::vector<stop> stops_; ///< Guarded by the root's lock.
};

/// The top of a tree, with the lock and the count of stops that the tree shares.
class root_scope : public scope {
public:
  /// Raises here the stops of the tasks that await this tree's handle, directly or not, which would
  /// otherwise be forwarded later. Only for one of this tree's fibers.
  virtual void catch_up() = 0;

protected:
  root_scope() noexcept { root_ = this; }
  ~root_scope() = default;

private:
  friend scope;

  std::mutex stops_mutex_;
  stop_number raised_ = 0;
};

} // namespace colloquy::detail
