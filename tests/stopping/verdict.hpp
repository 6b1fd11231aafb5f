#pragma once

// Whether the model allows a trace.

#include "trace.hpp"

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace stopping {

/// The table's columns.
enum class column { stop_becomes_due, kill_becomes_due, wait_ends };
inline constexpr std::size_t columns = 3;

/// What else a run of many programs must have exercised: the table's first and last rows, and time.
enum class feat {
  stop_kills_held,
  stop_kills_parameter,
  stop_kills_newly_held,
  stop_kills_dropped,
  held_goes_to_parent,
  held_stays_behind,
  stop_raised_in_handle,
  kill_raised_in_handle,
  two_stops_due,
  pool_end_overtakes,
  timeout_in_second_link, ///< Of a chain whose first link had to wait too.
  deadline_during_other_wait,
  session_closes,
};
inline constexpr std::size_t feats = static_cast<std::size_t>(feat::session_closes) + 1;

struct coverage {
  /// A row for each verb that waits, and a last one for a fiber that runs or is queued. A wait's
  /// end counts only if news was due.
  std::array<std::array<std::uint64_t, columns>, waiting_verbs + 1> cells{};
  std::array<std::uint64_t, feats> others{};
};

struct violation {
  std::string rule;
  std::size_t at = 0; ///< The index of the report that broke it.
};

/// The rule that the trace breaks, if any. Adds what an allowed trace exercised to `seen`.
std::optional<violation> judge(const program& plan, const trace& reports, coverage& seen);

} // namespace stopping
