#include "address.hpp"

#include <node/addresses.hpp>
#include <support/user_text.hpp>

#include <charconv>
#include <stdexcept>

namespace colloquy::detail {
namespace {

void check_address(std::string_view address, const tcp::network_map& own) {
  const parsed_address parsed = parse_address(address, own);
  if (parsed.is == parsed_address::form::ip) {
    split_address(address);
  }
  if (!parsed.has_path()) {
    return;
  }
  const std::string_view path = parsed.place;
  if (path.empty() || path.ends_with('/')) {
    throw std::invalid_argument{
        "the path of a socket's file, not of a folder, must follow the colon"};
  }
  if (path.find('\0') != std::string_view::npos) {
    throw std::invalid_argument{"a path cannot have a null character"};
  }
  if (path.size() > longest_socket_path) {
    throw std::invalid_argument{"the socket's whole path has " + std::to_string(path.size()) +
                                " bytes, and the system allows " +
                                std::to_string(longest_socket_path)};
  }
}

} // namespace

parsed_address parse_address(std::string_view address, const tcp::network_map& own) {
  using form = parsed_address::form;
  const std::size_t colon = address.find(':');
  if (colon == std::string_view::npos) {
    return {form::ip, address};
  }
  const std::string_view prefix = address.substr(0, colon);
  const std::string_view rest = address.substr(colon + 1);
  if (const auto found = own.find(prefix); found != own.end()) {
    return {form::own_network, rest, found->second.get()};
  }
  // A host may be named unix or shm.
  const bool port = !rest.empty() && rest.find_first_not_of("0123456789") == std::string_view::npos;
  const std::string word = lower_case(prefix);
  if (port || (word != "unix" && word != "shm")) {
    return {form::ip, address};
  }
  return {word == "unix" ? form::unix_socket : form::shared_memory, rest};
}

host_and_port split_address(std::string_view address) {
  const std::size_t colon = address.rfind(':');
  if (colon == std::string_view::npos || colon == 0 || address.ends_with(']')) {
    throw std::invalid_argument{"write it as host:port, unix:PATH or shm:PATH"};
  }
  std::string_view host = address.substr(0, colon);
  if (host.size() > 2 && host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (address.find('/') != std::string_view::npos) {
    throw std::invalid_argument{
        "write it as host:port, without a scheme or a path; as unix:PATH or "
        "shm:PATH; or after the name of one of config::networks"};
  } else if (host.find(':') != std::string_view::npos) {
    throw std::invalid_argument{"put an IPv6 address in brackets, as in [::1]:7001; or start with "
                                "the name of one of config::networks"};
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
  if (error != std::errc{} || end != digits.data() + digits.size()) {
    throw std::invalid_argument{"the port must be a number from 1 to 65535, unless the address "
                                "starts with the name of one of config::networks"};
  }
  host_and_port split{std::string{host}, port};
  if (port == 0 && !is_numeric(split.host) && lower_case(host) != "localhost") {
    throw std::invalid_argument{"the port must be a number from 1 to 65535; 0, for any that is "
                                "free, needs an IP address or localhost"};
  }
  return split;
}

bool is_numeric(const std::string& host) {
  return host.find(':') != std::string::npos ||
         host.find_first_not_of("0123456789.") == std::string::npos;
}

void check_addresses(std::string_view list, const tcp::network_map& own) {
  const std::vector<std::string> all = addresses_in(list);
  if (all.size() > most_replicas) {
    throw std::invalid_argument{"it has more than " + std::to_string(most_replicas) + " addresses"};
  }
  for (const std::string& address : all) {
    try {
      check_address(address, own);
    } catch (const std::invalid_argument& wrong) {
      throw std::invalid_argument{(all.size() > 1 ? "in \"" + printable(address) + "\", " : "") +
                                  wrong.what()};
    }
  }
}

} // namespace colloquy::detail
