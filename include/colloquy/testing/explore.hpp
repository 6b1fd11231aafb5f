#pragma once

/// \file
/// Running a scenario under many schedules and faults.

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

/// Kills a session in the name of the role that has just taken a step.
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

/// All that decides one run.
struct trial {
  std::uint64_t seed = 1;       ///< Of the schedule, and of the choices of `play`.
  fault injected = fault::none; ///< What goes wrong.
  std::size_t after_step = 0;   ///< When: each open, send and receive is a step, counted from 0.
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
  std::size_t runs = 0;               ///< How many there were.
  std::vector<outcome> failures;      ///< Of those with a problem, the first for each seed.
  std::vector<std::string> uncovered; ///< Each send or receive of a protocol that no run took.

  /// Whether no run had a problem.
  [[nodiscard]] bool passed() const noexcept { return failures.empty(); }
  /// All of the above, for people.
  [[nodiscard]] std::string summary() const;
};

/// Runs `play` once on the calling thread. Time passes only when every task waits. The run has a
/// problem if it is stuck or endless, if it leaves a session open, or if it throws; after a fault,
/// it may throw the `injected_exception`, or a `session_error` that reports a kill.
outcome simulate(const scenario& play, const trial& tried = {}, const settings& how = {});

/// For each seed, runs `play` without a fault, then with each fault after each step.
report explore(const scenario& play, const settings& how = {});

} // namespace colloquy::testing
