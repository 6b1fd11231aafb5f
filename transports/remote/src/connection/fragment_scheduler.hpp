#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>

namespace colloquy::detail {

/// Schedules, round robin, the streams of a connection that have a long message to send: each turn
/// is one fragment. The peer must buffer each message that has begun, so messages begin in order,
/// and only while their sizes together fit an allowance.
class fragment_scheduler {
public:
  void add(std::uint32_t stream, std::size_t size) { waiting_.push_back({stream, size}); }

  /// The stream whose turn it is, if any. The caller then calls `end_turn`.
  [[nodiscard]] std::optional<std::uint32_t> next(std::size_t allowance) {
    while (!waiting_.empty() && (begun_.empty() || total_ + waiting_.front().size <= allowance)) {
      total_ += waiting_.front().size;
      begun_.splice(begun_.end(), waiting_, waiting_.begin());
    }
    return begun_.empty() ? std::nullopt : std::optional{begun_.front().stream};
  }

  void end_turn(bool has_more) {
    if (has_more) {
      begun_.splice(begun_.end(), begun_, begun_.begin());
    } else {
      total_ -= begun_.front().size;
      begun_.pop_front();
    }
  }

private:
  struct message {
    std::uint32_t stream;
    std::size_t size;
  };

  std::list<message> waiting_;
  std::list<message> begun_;
  std::size_t total_ = 0; ///< The size of the messages in `begun_`.
};

} // namespace colloquy::detail
