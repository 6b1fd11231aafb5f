#pragma once

/// \file
/// Counting sessions by how they ended, and the crashes of their roles.

#include <colloquy/session/observer.hpp>

#include <cstdint>
#include <map>
#include <mutex>

namespace colloquy {

/// Counts the sessions that it observes. Safe from any thread.
class counters final : public observer {
public:
  /// The counts at one moment.
  struct totals {
    std::uint64_t opened = 0;             ///< All sessions.
    std::uint64_t closed = 0;             ///< Those whose roles all reached their end, or crashed.
    std::map<errc, std::uint64_t> killed; ///< The others that have ended, by cause.
    /// The roles that have crashed, in this process or another, by cause.
    std::map<errc, std::uint64_t> crashed{};
  };

  /// The counts so far.
  [[nodiscard]] totals read() const;

  void on(const event& happened) noexcept override;

private:
  mutable std::mutex mutex_;
  totals totals_;
};

} // namespace colloquy
