#pragma once

/// \file
/// What one `connect` asks of the network.

#include <colloquy/protocol/protocol.hpp>
#include <colloquy/remote/manifest.hpp>
#include <colloquy/tcp/peer_info.hpp>

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <utility>

namespace colloquy {
namespace detail {

/// Addresses that replace those of the configuration, by the role's name.
using address_overrides = std::map<std::string, std::string, std::less<>>;

/// What a `routing` has been told.
struct route_settings {
  address_overrides addresses;
  tcp::metadata_map metadata;
  bool impatient = false; ///< Set by `fail_if_unreachable`.
};

/// Throws `std::invalid_argument` if that would be past the limits.
void add_metadata(tcp::metadata_map& all, std::string key, std::string value);

} // namespace detail

namespace tcp {

/// The settings of `node::connect` and `node::join`. Each setter returns `*this`.
class routing {
public:
  /// Seeks `Role` at `address`, which may be any that the configuration could give. The node's own
  /// roles must talk to it, or the call throws `std::invalid_argument`.
  template <class Role> routing& at(std::string address) {
    settings_.addresses.insert_or_assign(detail::portable(role_name<Role>), std::move(address));
    return *this;
  }

  /// Adds to what `metadata_of` yields, or replaces that key's value. Throws
  /// `std::invalid_argument` past 64 keys, or 8 KiB of keys and values.
  routing& metadata(std::string key, std::string value) {
    detail::add_metadata(settings_.metadata, std::move(key), std::move(value));
    return *this;
  }

  /// Fails with `errc::disconnected` as soon as no replica of some role can be reached, instead of
  /// trying until `config::setup_timeout`.
  routing& fail_if_unreachable(bool wanted = true) {
    settings_.impatient = wanted;
    return *this;
  }

private:
  friend class node;
  detail::route_settings settings_;
};

} // namespace tcp
} // namespace colloquy
