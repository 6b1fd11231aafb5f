#pragma once

// What the tasks of a program did and saw, in order, as plain data.

#include "program.hpp"

#include <string>
#include <vector>

namespace stopping {

/// An exception, told apart from every other of its run.
struct cause {
  enum class kind {
    none,
    own,    ///< Script `number` threw it.
    cancel, ///< The `number`th call of `cancel` on a handle.
    pool_end,
    decision, ///< The stop of a `race` or a `fail_fast`.
    // These began in session `number`. The first four name the role of `end`.
    dropped,
    role_failed,
    endpoint_cancelled,
    timeout,
    token,
    unknown,
  };

  kind is = kind::none;
  id number = 0;
  id end = nobody;
  /// A trace counts its distinct `session_error`s from 1. The model keeps the count only for a kill
  /// that reads like a stop and yet is news of its own.
  std::size_t serial = 0;

  explicit operator bool() const { return is != kind::none; }
  bool operator==(const cause&) const = default;
};

enum class deed {
  // Of the world.
  time_passes, ///< Nothing is left to run, and the clock goes to `value`.
  cancelled,   ///< The handle of `task`, with `why`.
  pool_ended,
  token_fired, ///< Of the session of `end`.
  killed,      ///< The session of `end`, with `why`.
  left_over,   ///< Item `value` was in the mailbox at the end.
  finished,
  // Of `task`.
  opened,    ///< The session of `end`. Outside any task, `task` is `nobody`.
  made,      ///< By the instruction `doing` of task `other`, or else as a root.
  was_given, ///< `end` as an argument, where `value` is its `passing`.
  started,   ///< On worker `value`.
  began,     ///< The wait `doing`, with `end` and `other` as its endpoints, and item `value`.
  ended,     ///< That wait, by throwing `why` or yielding `value`.
  got,       ///< `end`, from a message, an item or a result.
  sent,      ///< `end`, in a message on session `other`, or in an item if that is `nobody`.
  let_go,    ///< Of `end`, by the instruction `doing`.
  did,       ///< The instruction `doing`, which does not wait, with `end` and the outcome `value`.
  left,      ///< Its body, by throwing `why` or returning `end`.
};

/// What a wait yields, other than the number of an item or of a member.
inline constexpr int outwaited = -1; ///< The sleep that it was raced against won.
inline constexpr int refused = -2;   ///< The mailbox was closed or, for a try, full or empty.

struct report {
  deed what;
  id task = nobody;
  const instruction* doing = nullptr;
  id end = nobody;
  id other = nobody;
  int value = 0;
  cause why{};
};

using trace = std::vector<report>;

std::string name_of(const cause& why);
std::string name_of_end(id end);
/// The reports up to and including the one at `last`.
std::string describe(const trace& reports, std::size_t last);

} // namespace stopping
