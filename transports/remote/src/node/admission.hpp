#pragma once

#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <vector>

namespace colloquy::detail {

/// Keeps the connections that a node accepts within its limits, and shares them among its cores.
/// Safe from any thread.
class admission {
public:
  struct place {
    std::uint64_t serial;
    std::size_t core;
  };
  struct decision {
    /// A connection that has yet to say hello, and must now be closed.
    std::optional<place> evicted;
    std::optional<place> admitted; ///< Empty if there is no room.
  };

  admission(const tcp::limits_config& limits, std::size_t cores)
      : limits_{limits}, by_core_(cores) {}

  [[nodiscard]] decision decide(std::uint64_t serial);
  /// False once that connection has been evicted.
  [[nodiscard]] bool contains(std::uint64_t serial);
  /// That connection has said hello, or never will.
  void on_handshake_over(std::uint64_t serial);
  void on_closed(std::uint64_t serial);
  /// That core gets no more connections.
  void exclude_core(std::size_t core);

private:
  void erase(std::uint64_t serial);

  const tcp::limits_config& limits_;
  std::mutex mutex_;
  std::map<std::uint64_t, std::size_t> accepted_; ///< Their cores, by serial number.
  std::set<std::uint64_t> ungreeted_;
  std::vector<std::size_t> by_core_;
};

} // namespace colloquy::detail
