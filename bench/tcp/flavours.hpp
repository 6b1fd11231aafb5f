#pragma once

// The ways in which Colloquy is configured as a contender.

#include <colloquy/tcp.hpp>

#include <string>
#include <string_view>

namespace bench {

namespace cq = colloquy;

struct flavour {
  const char* name;
  cq::tcp::backend backend;
  bool tls = false;
  /// "unix:" or "shm:", or null for TCP.
  const char* scheme = nullptr;
};

inline constexpr flavour with_epoll{"colloquy", cq::tcp::backend::epoll};
inline constexpr flavour with_io_uring{"colloquy io_uring", cq::tcp::backend::io_uring};
inline constexpr flavour with_tls{"colloquy TLS", cq::tcp::backend::epoll, true};

/// False where the back end is refused or was not built.
inline bool available(const flavour& kind) {
  try {
    cq::tcp::config probe;
    probe.backend = kind.backend;
    const cq::tcp::node accepted{probe};
    return true;
  } catch (const cq::tcp::config_error&) {
    return false;
  }
}

inline cq::tcp::tls_config tls_files_of(std::string_view role) {
  const std::string files = COLLOQUY_CERTIFICATES "/" + std::string{role};
  return {files + ".pem", files + ".key", COLLOQUY_CERTIFICATES "/ca.pem"};
}

} // namespace bench
