#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

struct sqlite3;

namespace two_phase_commit {

/// A SQLite file. Its calls block, are safe from any thread, and throw `std::runtime_error`.
class database {
public:
  /// Opens or creates `file`, and runs the statements of `schema`.
  database(const std::string& file, const char* schema);

  /// Runs one statement as a transaction, which is on the disk when this returns. Yields the first
  /// column of its rows.
  std::vector<std::int64_t> run(const char* statement,
                                std::initializer_list<std::int64_t> parameters = {});

private:
  void expect(int wanted, int status) const;

  std::string file_;
  std::mutex guard_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
};

} // namespace two_phase_commit
