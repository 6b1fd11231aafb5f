#include "database.hpp"

#include <sqlite3.h>

#include <stdexcept>

namespace two_phase_commit {

database::database(const std::string& file, const char* schema)
    : file_{file}, connection_{nullptr, sqlite3_close} {
  sqlite3* opened = nullptr;
  const int status = sqlite3_open(file.c_str(), &opened);
  connection_.reset(opened);
  expect(SQLITE_OK, status);
  for (const char* const script :
       {"PRAGMA busy_timeout = 60000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL",
        "BEGIN IMMEDIATE", schema, "COMMIT"}) {
    expect(SQLITE_OK, sqlite3_exec(opened, script, nullptr, nullptr, nullptr));
  }
}

std::vector<std::int64_t> database::run(const char* statement,
                                        std::initializer_list<std::int64_t> parameters) {
  const std::scoped_lock held{guard_};
  sqlite3_stmt* compiled = nullptr;
  expect(SQLITE_OK, sqlite3_prepare_v2(connection_.get(), statement, -1, &compiled, nullptr));
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> owner{compiled, sqlite3_finalize};
  for (int place = 1; const std::int64_t value : parameters) {
    expect(SQLITE_OK, sqlite3_bind_int64(compiled, place++, value));
  }
  std::vector<std::int64_t> column;
  int status = sqlite3_step(compiled);
  for (; status == SQLITE_ROW; status = sqlite3_step(compiled)) {
    column.push_back(sqlite3_column_int64(compiled, 0));
  }
  expect(SQLITE_DONE, status);
  return column;
}

void database::expect(int wanted, int status) const {
  if (status != wanted) {
    throw std::runtime_error{file_ + ": " + sqlite3_errmsg(connection_.get())};
  }
}

} // namespace two_phase_commit
