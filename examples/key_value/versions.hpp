#pragma once

// A real service would have each version in a build of its own. This program has both, so that an
// upgrade can be tried with one binary.

#include <colloquy/tcp.hpp>
#include <store_v1.hpp>
#include <store_v2.hpp>

#include <string>

namespace key_value {

namespace cq = colloquy;

struct version_1 {
  using Store = v1::Store;
  using Client = v1::Client;
  using Server = v1::Server;
  using Get = v1::Get;
  using Put = v1::Put;
  using Found = v1::Found;
  using Done = v1::Done;
  using Refused = v1::Refused;
};

struct version_2 {
  using Store = v2::Store;
  using Client = v2::Client;
  using Server = v2::Server;
  using Get = v2::Get;
  using Put = v2::Put;
  using Remove = v2::Remove;
  using Found = v2::Found;
  using Done = v2::Done;
  using Refused = v2::Refused;
};

template <class V>
concept version = cq::session_protocol<typename V::Store>;

template <class V>
concept second_version = version<V> && requires { typename V::Remove; };

struct request {
  std::string verb; ///< get, put or remove.
  std::string key;
  std::string value{};
};

struct server_options {
  std::string data;
  std::string metrics; ///< host:port, or empty.
};

// These yield the program's exit code.

/// Serves until SIGTERM.
int run_server(const cq::tcp::config& settings, int protocol, const server_options& given);
int run_request(const cq::tcp::config& settings, int protocol, const request& asked);
/// Puts and gets values from so many tasks until SIGTERM, and says how each request went.
int run_load(const cq::tcp::config& settings, int protocol, int tasks);

} // namespace key_value
