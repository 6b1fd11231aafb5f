#pragma once

#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <cstdint>
#include <map>

namespace colloquy::detail {

class connection;

/// Keeps the connections that a node accepts within its limits.
class admission {
public:
  explicit admission(const tcp::limits_config& limits) noexcept : limits_{limits} {}

  /// Returns whether one more fits. It may abort one that has yet to say hello.
  [[nodiscard]] bool make_room();

  void on_accepted(connection& added);
  /// It has said hello, or never will.
  void on_handshake_over(const connection& accepted);
  void on_closed() noexcept { --accepted_; }

private:
  const tcp::limits_config& limits_;
  std::size_t accepted_ = 0;
  std::map<std::uint64_t, connection*> ungreeted_; ///< By serial number.
};

} // namespace colloquy::detail
