#pragma once

#include <colloquy/runtime/error.hpp>

#include <string>

namespace colloquy::detail {

/// Why a connection ended. Dialling again may help only after `errc::disconnected`.
/// `errc::stopped` says that this node itself is shutting down.
struct connection_loss {
  errc code = errc::disconnected;
  std::string reason;
  bool own_config = false; ///< This node's configuration is the cause.
  /// One side had heard nothing for its timeout, so the peer may be running still.
  bool after_silence = false;

  /// Whether either side did something wrong.
  [[nodiscard]] bool is_fault() const noexcept {
    return code != errc::disconnected && code != errc::stopped;
  }
};

} // namespace colloquy::detail
