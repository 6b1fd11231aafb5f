#pragma once

/// \file
/// Finding out what a session waits for.

#include <colloquy/runtime/clock.hpp>
#include <colloquy/session/observer.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace colloquy {

/// Follows the sessions that it observes until they end. Safe from any thread.
class live_sessions final : public observer {
public:
  /// A line for each session that has not ended, and under it one for each of its roles: what the
  /// role must do next, and how long ago its last step was; or when and why it crashed; or,
  /// for one in another process, where that is. Empty if all have ended.
  [[nodiscard]] std::string dump() const;

  void on(const event& happened) noexcept override;

private:
  struct crash_note {
    detail::instant time;
    std::string why;
  };

  struct entry {
    std::uint64_t number;
    detail::session* observed;                 ///< It lives until its last event.
    std::vector<std::size_t> states;           ///< By port.
    std::vector<detail::instant> since;        ///< By port, the time of its last step.
    std::map<std::size_t, crash_note> crashes; ///< By role.
  };

  mutable std::mutex mutex_;
  std::map<std::uint64_t, entry> live_;
  std::uint64_t seen_ = 0;
};

} // namespace colloquy
