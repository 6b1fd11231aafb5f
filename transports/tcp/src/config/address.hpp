#pragma once

// The forms of an address: `host:port`, `unix:PATH`, `shm:PATH`, or `NAME:ANYTHING` for one of
// `config::networks`.

#include <colloquy/tcp/config.hpp>

#include <sys/un.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace colloquy::detail {

inline constexpr std::size_t most_replicas = 256;
inline constexpr std::size_t longest_socket_path = sizeof sockaddr_un{}.sun_path - 1;

struct parsed_address {
  enum class form : unsigned char { ip, unix_socket, shared_memory, own_network };

  form is;
  std::string_view place;      ///< What follows the prefix, if there is one.
  tcp::network* own = nullptr; ///< For `own_network`.

  [[nodiscard]] bool has_path() const noexcept {
    return is == form::unix_socket || is == form::shared_memory;
  }
};

parsed_address parse_address(std::string_view address, const tcp::network_map& own);

struct host_and_port {
  std::string host;
  std::uint16_t port = 0;
};

/// These throw `std::invalid_argument`, whose text says what is wrong but not where.
host_and_port split_address(std::string_view address);
void check_addresses(std::string_view list, const tcp::network_map& own);

/// Whether it is written as an IPv4 or IPv6 address, and so is no name.
bool is_numeric(const std::string& host);

} // namespace colloquy::detail
