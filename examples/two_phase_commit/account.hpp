#pragma once

#include "database.hpp"

namespace two_phase_commit {

/// A store's money, and its part in each transfer. Its calls block.
class account {
public:
  explicit account(const std::string& file) : data_{file, schema} {}

  /// Promises to make `change` if the transfer commits. Refuses if that could overdraw the account,
  /// together with the withdrawals that it has promised already.
  [[nodiscard]] bool prepare(std::int64_t transfer, std::int64_t change) {
    const auto promised = data_.run(R"(
        INSERT INTO transfers (id, change) SELECT ?1, ?2 FROM account
        WHERE balance + ?2 + (SELECT coalesce(sum(change), 0) FROM prepared WHERE change < 0) >= 0
        RETURNING id)",
                                    {transfer, change});
    return !promised.empty();
  }

  /// Does nothing unless the transfer is prepared, so it is safe to repeat.
  void settle(std::int64_t transfer, bool committed) {
    data_.run("UPDATE transfers SET committed = ?2 WHERE id = ?1 AND committed IS NULL",
              {transfer, committed ? 1 : 0});
  }

  [[nodiscard]] std::vector<std::int64_t> prepared() {
    return data_.run("SELECT id FROM prepared");
  }

  [[nodiscard]] std::int64_t balance() { return data_.run("SELECT balance FROM account").at(0); }

private:
  static constexpr const char* schema = R"(
      CREATE TABLE IF NOT EXISTS account AS SELECT 1000 AS balance;
      CREATE TABLE IF NOT EXISTS transfers (id INTEGER PRIMARY KEY, change NOT NULL, committed);
      CREATE INDEX IF NOT EXISTS unsettled ON transfers (change) WHERE committed IS NULL;
      CREATE VIEW IF NOT EXISTS prepared AS SELECT * FROM transfers WHERE committed IS NULL;
      CREATE TRIGGER IF NOT EXISTS pay AFTER UPDATE ON transfers WHEN new.committed
        BEGIN UPDATE account SET balance = balance + new.change; END)";

  database data_;
};

} // namespace two_phase_commit
