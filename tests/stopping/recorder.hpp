#pragma once

// Writes a run's trace, and gives each exception its `cause`.

#include "harness.hpp"
#include "trace.hpp"

#include <string>
#include <utility>
#include <vector>

namespace stopping {

/// What the instruction `fail` throws.
struct own_failure {
  id task;
};

class recorder {
public:
  explicit recorder(const harness& world) : world_{world} {}

  /// Records the kills that have happened since the last look.
  void look_for_kills();
  /// Records those kills, and then `seen`.
  void note(const report& seen) {
    look_for_kills();
    note_at_once(seen);
  }
  /// For a change of hands that the library has already acted on, and which so explains the kills.
  void note_at_once(const report& seen) { reports.push_back(seen); }

  /// The cause of the next `cancel` on a handle, and the reason by which it will be recognised.
  std::pair<cause, std::string> next_cancel();
  cause identify(const cq::session_error& error);

  trace reports;

private:
  cause identify(const cq::session_error& error, id session);

  const harness& world_;
  std::array<bool, most_sessions> dead_{};
  std::vector<std::pair<cq::session_error, cause>> known_;
  id cancels_ = 0;
  id decisions_ = 0;
};

} // namespace stopping
