#pragma once

// Standard input and output. Both block, so tasks use them through `cq::offload`.

#include <optional>
#include <string>
#include <string_view>

namespace chat {

/// Reads standard input, and unlike `std::getline` can be interrupted. Asio could too, but it makes
/// the terminal non-blocking, for standard output and for the shell as well.
class line_reader {
public:
  line_reader();
  line_reader(const line_reader&) = delete;
  line_reader& operator=(const line_reader&) = delete;
  ~line_reader();

  /// The next line, or nothing at the end of input. One that is longer than `longest_line` comes
  /// in pieces.
  std::optional<std::string> next();

  /// Ends the input early, also for a `next` that is waiting. Safe from any thread.
  void interrupt() const noexcept;

private:
  /// Returns false if it was interrupted.
  bool read_more();

  int interruption_; ///< An eventfd.
  std::string unread_;
  bool at_end_ = false;
};

/// Prints `line`, made `printable`. Throws if it cannot.
void show(std::string_view line);

} // namespace chat
