#pragma once

// A random program, as plain data. Each script is the body of one task and runs at most once, so
// its index also names the task, and the fiber if the task starts one.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace stopping {

/// Virtual milliseconds. Spans are a few ticks long, so that much happens at the same instant.
using tick = int;
inline constexpr tick never = 1'000'000;

/// The index of a script, a session or an endpoint.
using id = std::size_t;
inline constexpr id nobody = SIZE_MAX;

inline constexpr id most_sessions = 4;
inline constexpr id most_ends = 2 * most_sessions;

/// Session `s` has the endpoints `2s`, which sends, and `2s + 1`, which receives.
constexpr id session_of(id end) { return end / 2; }
constexpr id sender_of(id session) { return 2 * session; }
constexpr id receiver_of(id session) { return (2 * session) + 1; }
constexpr bool sends(id end) { return end % 2 == 0; }

enum class verb {
  // These wait.
  step,
  first_ready,
  sleep,
  pop,
  push,
  lock,
  asio,
  all,
  race,
  fail_fast,
  join,
  offload,
  foreign,
  // These do not, or only for a task on the same fiber.
  call,
  spawn,
  cancel,
  open,
  drop,
  cancel_endpoint,
  ask_for_token,
  try_push,
  try_pop,
  close_mailbox,
  unlock,
  fail,
};
inline constexpr std::size_t waiting_verbs = static_cast<std::size_t>(verb::call);

/// An instruction that names an endpoint which its task does not have is skipped.
struct instruction {
  verb what = verb::sleep;
  bool caught = false; ///< If it throws, the task goes on with the next instruction.
  /// How long it takes. `first_ready`, `pop`, `push` and `lock` are raced against a sleep of this.
  tick span = never;
  id end = nobody;
  id second = nobody;    ///< An endpoint to put in the message, or a second one for `first_ready`.
  std::size_t links = 1; ///< Of a step: one or two.
  std::array<tick, 2> within{never, never}; ///< For each link: both, or neither.
  bool apart = false;                       ///< Each link has a `co_await` of its own.
  bool spread = false;
  std::vector<id> scripts; ///< What it runs, awaits or cancels.
};

inline bool is_raced(const instruction& doing) {
  return doing.span != never && (doing.what == verb::first_ready || doing.what == verb::pop ||
                                 doing.what == verb::push || doing.what == verb::lock);
}

enum class passing {
  parameter,
  field,     ///< In a struct.
  hidden,    ///< In a class that the library cannot see into.
  reference, ///< The task only watches it.
};

struct argument {
  id end;
  passing how;
};

struct script {
  std::vector<argument> arguments;
  std::vector<instruction> body;
  id result = nobody; ///< An endpoint to return.
};

struct session_plan {
  bool closes = false; ///< One message and then `close`. Otherwise, messages without end.
  bool opened_outside = false;
  int capacity = 1;
  tick timeout = never;
  tick deadline = never;
  tick token_fires = never; ///< When its outside stop token does.
};

struct outside_cancel {
  tick when;
  id root;
};

struct program {
  std::uint64_t seed = 0;
  std::size_t workers = 1;
  bool orderly = false; ///< Each worker keeps the order of its queue, as a pool's does.
  int mailbox_capacity = 1;
  std::vector<session_plan> sessions;
  std::vector<script> scripts;
  std::vector<id> roots; ///< The scripts that are spawned at the start.
  std::vector<outside_cancel> cancels;
  tick pool_ends = never; ///< At the latest, it ends when nothing else can happen.
};

program generate(std::uint64_t seed);

std::string name_of(verb what);
std::string describe(const program& plan);

} // namespace stopping
