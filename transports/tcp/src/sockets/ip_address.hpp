#pragma once

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/config.hpp>

#include <sys/socket.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

/// An IPv4 or IPv6 address with a port, as the system's calls take and fill it.
struct ip_address {
  sockaddr_storage storage{};
  socklen_t size = sizeof storage;

  [[nodiscard]] sockaddr* raw() noexcept { return reinterpret_cast<sockaddr*>(&storage); }
  [[nodiscard]] const sockaddr* raw() const noexcept {
    return reinterpret_cast<const sockaddr*>(&storage);
  }

  [[nodiscard]] bool is_loopback() const noexcept;
  [[nodiscard]] std::string host() const;
  [[nodiscard]] std::uint16_t port() const noexcept;
  void set_port(std::uint16_t port) noexcept;
  /// As the configuration writes it.
  [[nodiscard]] std::string host_and_port() const;

  friend bool operator==(const ip_address& a, const ip_address& b) noexcept;
};

/// The result of looking up a host and a port.
struct resolution {
  std::vector<ip_address> found;
  std::string failure; ///< Why there is none.

  /// Why a node may not use these addresses as it is configured; empty if it may.
  [[nodiscard]] std::string objection(const tcp::config& settings) const;
};

/// Finds nothing for a host name.
[[nodiscard]] resolution read_numeric(const std::string& address);

/// Dropping this, on the worker, drops the function that awaits a look-up.
using look_up_handle = std::shared_ptr<void>;

/// Looks `address` up, and calls `done` later on `home`, unless that has shut down.
[[nodiscard]] look_up_handle resolve(worker& home, const std::string& address,
                                     std::function<void(resolution)> done);

} // namespace colloquy::detail
