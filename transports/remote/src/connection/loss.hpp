#pragma once

#include <colloquy/runtime/error.hpp>

#include <string>

namespace colloquy::detail {

/// Why a connection ended. Dialling again may help only after `errc::disconnected`.
struct loss {
  errc code = errc::disconnected;
  std::string reason;
  bool own_config = false; ///< This node's configuration is to blame.
};

} // namespace colloquy::detail
