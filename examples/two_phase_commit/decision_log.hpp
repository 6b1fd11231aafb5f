#pragma once

#include "database.hpp"

#include <stdexcept>

namespace two_phase_commit {

/// The coordinator's record of each transfer. Its calls block.
class decision_log {
public:
  explicit decision_log(const std::string& file)
      : data_{file, "CREATE TABLE IF NOT EXISTS transfers (id INTEGER PRIMARY KEY, committed)"} {}

  /// Yields a number that no transfer has had, even before a restart.
  [[nodiscard]] std::int64_t begin() {
    return data_.run("INSERT INTO transfers DEFAULT VALUES RETURNING id").at(0);
  }

  /// The first proposal for a transfer decides it for good. Yields whether that was to commit.
  [[nodiscard]] bool decide(std::int64_t transfer, bool proposal) {
    const auto decided = data_.run("UPDATE transfers SET committed = coalesce(committed, ?2) "
                                   "WHERE id = ?1 RETURNING committed",
                                   {transfer, proposal ? 1 : 0});
    if (decided.empty()) {
      throw std::runtime_error{"the log has no transfer " + std::to_string(transfer)};
    }
    return decided.front() != 0;
  }

private:
  database data_;
};

} // namespace two_phase_commit
