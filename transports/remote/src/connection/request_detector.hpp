#pragma once

#include <frames/frames.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

/// Guesses from a connection's traffic when the peer is about to answer. A *question* is a message
/// that is written alone, while no other question is open. The next frame that is read answers it,
/// unless it is one that a peer would send anyway.
///
/// So a stream one way asks once, however it is paced, and sessions that share their writes never
/// do. The write that opens a session is its dialler's to judge.
class request_detector {
public:
  void on_frame(frame_type type) noexcept {
    if (type == frame_type::data) {
      ++weight_;
    } else if (type == frame_type::open || type == frame_type::fragment) {
      weight_ += 2;
    }
  }

  /// The frames since the last call are being written. Returns whether they are a question.
  [[nodiscard]] bool on_write() noexcept {
    return std::exchange(weight_, 0) == 1 && !std::exchange(open_, true);
  }

  /// Returns whether that is an answer.
  [[nodiscard]] bool on_read(frame_type type) noexcept {
    const bool upkeep =
        type == frame_type::credit || type == frame_type::progress || type == frame_type::heartbeat;
    return !upkeep && std::exchange(open_, false);
  }

private:
  std::size_t weight_ = 0; ///< Of the next write; 1 means a lone message.
  bool open_ = false;      ///< A question awaits its answer.
};

} // namespace colloquy::detail
