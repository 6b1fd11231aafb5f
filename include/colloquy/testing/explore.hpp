#pragma once

/// \file
/// Running a scenario under many schedules, faults and crashes.

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/observer.hpp>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

/// For tests of roles, with any framework.
namespace colloquy::testing {

/// Opens sessions and awaits their roles. It is called once for each run.
using scenario = std::function<task<>()>;

/// Kills a session in the name of the role that has just taken a step. If that role is marked
/// `may_crash`, it crashes the role instead.
enum class fault : unsigned char {
  none,      ///< No fault.
  cancel,    ///< With `errc::cancelled`.
  drop,      ///< With `errc::dropped`.
  exception, ///< With `errc::role_failed`. That role's next step throws an `injected_exception`.
  timeout,   ///< With `errc::timeout`.
  lost_link, ///< With `errc::disconnected`.
};

/// Stands for any exception of a role's own, which is no `session_error`.
class injected_exception : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Crashes a role that is marked `may_crash`, with `errc::disconnected`, whichever role or session
/// took the step. Does nothing if the role is not running then.
struct crash_point {
  std::string role;           ///< Its name, as in an `event`.
  std::size_t after_step = 0; ///< Counted as in a `trial`.
  /// Which of the marked roles of that name, counted from 0 as their sessions open.
  std::size_t instance = 0;
};

/// All that decides one run.
struct trial {
  std::uint64_t seed = 1;       ///< Of the schedule, and of the choices of `play`.
  fault injected = fault::none; ///< What goes wrong.
  std::size_t after_step = 0;   ///< When: each open, send and receive is a step, counted from 0.
  std::vector<crash_point> crashes{}; ///< The roles to crash, besides the fault.
};

/// What to try, and for how long.
struct settings {
  std::uint64_t first_seed = 1; ///< `explore` counts up from this.
  std::size_t schedules = 8;    ///< How many seeds `explore` tries.
  /// What `explore` injects after each step.
  std::vector<fault> faults{fault::cancel, fault::drop, fault::exception, fault::timeout,
                            fault::lost_link};
  std::size_t max_turns = 100'000; ///< A run whose tasks have had this many turns is endless.
  std::vector<std::shared_ptr<observer>> observers{}; ///< Of each session that the scenario opens.
  /// How many marked roles `explore` crashes in one run. The runs grow as the steps to this power.
  std::size_t most_crashes = 2;
};

/// How one run went.
struct outcome {
  trial tried;                        ///< Give this to `simulate` to see the same again.
  std::string problem;                ///< Empty if the run passed.
  std::exception_ptr thrown;          ///< What left the scenario, if anything did.
  std::size_t steps = 0;              ///< The opens, sends and receives.
  std::chrono::nanoseconds elapsed{}; ///< In virtual time.
};

/// What `explore` found.
struct report {
  std::size_t runs = 0;          ///< How many there were.
  std::vector<outcome> failures; ///< Of those with a problem, the first for each seed.
  /// Each send, receive or crash branch of a protocol that no run took, except those that need a
  /// message from a role whose crash the receiver has already found.
  std::vector<std::string> uncovered;

  /// Whether no run had a problem.
  [[nodiscard]] bool passed() const noexcept { return failures.empty(); }
  /// All of the above, for people.
  [[nodiscard]] std::string summary() const;
};

/// Runs `play` once on the calling thread. Time passes only when every task waits. The run has a
/// problem if it is stuck or endless, if it leaves a session open, or if it throws; after a fault
/// or a crash, it may throw the `injected_exception`, or a `session_error` that reports a kill or
/// an eviction. If all that was injected only crashed roles, it also has a problem if a session
/// that lost a role is killed, other than by a cancel or a stop.
outcome simulate(const scenario& play, const trial& tried = {}, const settings& how = {});

/// For each seed, runs `play` without a fault, then with each fault after each step, then with
/// each marked role crashed after each step. To each of those last runs it adds the crash of each
/// other marked role, after the same or any later step, and so on up to `most_crashes`.
report explore(const scenario& play, const settings& how = {});

} // namespace colloquy::testing
