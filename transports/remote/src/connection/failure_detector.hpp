#pragma once

#include <colloquy/runtime/clock.hpp>

#include <cstddef>

namespace colloquy::detail {

/// Judges whether a peer is alive. Time is counted in *beats*, the ticks of the connection's timer,
/// and not read from the clock. So the time for which this process was stopped does not count
/// against its peers.
class failure_detector {
public:
  static constexpr int beats_per_timeout = 16;

  /// What happened between two beats.
  struct signs {
    std::size_t read = 0; ///< Bytes.
    bool heard = false;   ///< The peer counts as alive, however few bytes were read.
    bool written = false;
    /// The peer sent `progress`. The system may take long to report room.
    bool peer_read = false;
    bool waits_to_write = false;
  };

  void beat(duration interval, const signs& seen) noexcept {
    silent_ = seen.heard || seen.read >= least_progress ? duration{} : silent_ + interval;
    stuck_ =
        seen.written || seen.peer_read || !seen.waits_to_write ? duration{} : stuck_ + interval;
  }

  /// A beat comes at `time`, and the peer gives this side up after `limit`.
  void note_time(instant time, duration limit) noexcept {
    if (last_beat_ != end_of_time && time - last_beat_ >= limit) {
      beats_in_doubt_ = beats_per_timeout;
    } else if (beats_in_doubt_ > 0) {
      --beats_in_doubt_;
    }
    last_beat_ = time;
  }

  /// Whether this process has lately been stopped for so long that the peer may have given it up.
  [[nodiscard]] bool was_away(instant time, duration limit) const noexcept {
    return beats_in_doubt_ > 0 || (last_beat_ != end_of_time && time - last_beat_ >= limit);
  }

  /// For how long the peer has sent nothing.
  [[nodiscard]] duration silent() const noexcept { return silent_; }
  /// For how long the peer has accepted no bytes, while some waited to be written.
  [[nodiscard]] duration stuck() const noexcept { return stuck_; }

private:
  /// A peer of version 1 that completes no frame must bring this much between two beats to count as
  /// alive.
  static constexpr std::size_t least_progress = 256;

  duration silent_{};
  duration stuck_{};
  instant last_beat_ = end_of_time;
  int beats_in_doubt_ = 0;
};

} // namespace colloquy::detail
