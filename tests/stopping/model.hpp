#pragma once

// The reference model of "Stopping a task" in docs/architecture.md: scopes, stops, watermarks,
// watches and holders, in the words of that page. It uses no code of the library. The table's cells
// for each kind of wait are in table.cpp.

#include "trace.hpp"

#include <algorithm>
#include <array>
#include <vector>

namespace stopping {

/// A stop or a kill.
struct news {
  cause why{};
  tick when = never;
  id scope = nobody; ///< Where it was raised, if it is a stop.

  [[nodiscard]] bool is_stop() const { return scope != nobody; }
  [[nodiscard]] bool lasts() const { return is_stop() && why.is == cause::kind::pool_end; }
};

inline bool has_stop(const std::vector<news>& list, const cause& why) {
  return std::ranges::any_of(list,
                             [&](const news& each) { return each.is_stop() && each.why == why; });
}

class model {
public:
  explicit model(std::size_t scripts) : fibers_(scripts) { holders_.fill(nobody); }

  // Scopes and fibers.

  /// A scope below `above`, or the root of a tree if that is `nobody`.
  id add_scope(id above);
  /// `parent` is `nobody` for a task that was spawned.
  void start(id fiber, id parent, id scope);
  /// What it holds goes to `heir`, which may be `nobody`.
  void end(id fiber, id heir);
  [[nodiscard]] bool runs(id fiber) const { return fibers_[fiber].runs; }
  [[nodiscard]] id scope_of(id fiber) const { return fibers_[fiber].scope; }

  // News.

  void raise(id scope, const cause& why, tick now) { stops_.push_back({why, now, scope}); }
  void kill(id session, const cause& why, tick now) { kills_[session] = {why, now}; }
  [[nodiscard]] const news& kill_of(id session) const { return kills_[session]; }
  /// When it happened. It may kill a session, or be raised in a handle's scope, much later.
  [[nodiscard]] tick first_time_of(const cause& why) const;
  [[nodiscard]] bool is_for(const news& stop, id fiber) const;
  /// Whether it began elsewhere: as a kill, or as a stop in another scope.
  [[nodiscard]] bool was_passed_on(const news& stop) const;
  /// Every stop that is for the fiber, whether it has been told or not.
  [[nodiscard]] std::vector<news> stops_for(id fiber) const;
  /// What the fiber has not been told of: its stops, oldest first, and then its kills.
  [[nodiscard]] std::vector<news> due(id fiber) const;

  /// A wait has thrown `why` to the fiber.
  void tell(id fiber, const cause& why);
  void stop_watching(id fiber, id end);
  /// The kills that `member` was told, other than the one that it let out, count for `parent` too.
  void tell_as(id parent, id member, const cause& let_out);

  // Endpoints.

  void hold(id fiber, id end) { holders_[end] = fiber; }
  [[nodiscard]] id holder_of(id end) const { return holders_[end]; }
  /// `task` is the one that took it as a parameter.
  void watch(id fiber, id task, id end, bool by_reference);
  void unwatch(id fiber, id task);
  void give_away(id end);
  [[nodiscard]] bool watches_kill(id fiber, const cause& why) const;
  [[nodiscard]] bool has_as_parameter(id fiber, id end) const;
  /// Whether `stop` was raised at a root, and the fiber has a reference to `end` as a parameter.
  [[nodiscard]] bool reaches_borrowed(const news& stop, id fiber, id end) const;

private:
  struct watched {
    id end;
    id task; ///< `nobody` if the watch is the parent's.
    bool by_reference = false;
    bool done = false;
  };

  struct fiber_state {
    bool runs = false;
    id scope = nobody;
    /// It has been told of this many of `stops_`, where they are for it.
    std::size_t watermark = 0;
    std::vector<watched> watches;
  };

  std::vector<id> scope_above_;
  std::vector<news> stops_; ///< One numbering serves all the trees.
  std::vector<fiber_state> fibers_;
  std::array<news, most_sessions> kills_{};
  std::array<id, most_ends> holders_{};
};

} // namespace stopping
