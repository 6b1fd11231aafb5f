#pragma once

#include <unistd.h>

#include <string>

/// A loopback host that only this process uses.
inline std::string own_loopback_host() {
  const auto id = static_cast<unsigned>(getpid());
  return "127." + std::to_string(1 + (id >> 16U)) + "." + std::to_string((id >> 8U) & 255U) + "." +
         std::to_string(id & 255U);
}
