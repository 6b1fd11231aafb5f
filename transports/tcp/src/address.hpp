#pragma once

#include <colloquy/tcp/config.hpp>

#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

namespace colloquy::detail {

struct host_and_port {
  std::string host;
  std::uint16_t port = 0;
};

/// Throws `std::invalid_argument`, whose text says what is wrong but not where.
inline host_and_port split_address(std::string_view address) {
  const std::size_t colon = address.rfind(':');
  if (colon == std::string_view::npos || colon == 0 || address.ends_with(']')) {
    throw std::invalid_argument{"write it as host:port"};
  }
  std::string_view host = address.substr(0, colon);
  if (host.size() > 2 && host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (host.find('/') != std::string_view::npos) {
    throw std::invalid_argument{"write it as host:port, without a scheme or a path"};
  } else if (host.find(':') != std::string_view::npos) {
    throw std::invalid_argument{"put an IPv6 address in brackets, as in [::1]:7001"};
  }
  for (const char c : host) {
    if (c <= ' ' || c > '~' || c == '[' || c == ']') {
      throw std::invalid_argument{
          "the host has a space or another character that no host name has"};
    }
  }
  const std::string_view digits = address.substr(colon + 1);
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), port);
  if (error != std::errc{} || end != digits.data() + digits.size() || port == 0) {
    throw std::invalid_argument{"the port must be a number from 1 to 65535"};
  }
  return {std::string{host}, port};
}

} // namespace colloquy::detail
