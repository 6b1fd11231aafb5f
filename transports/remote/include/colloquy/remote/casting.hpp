#pragma once

// What a node is asked to do, without the types of the protocol.

#include <colloquy/remote/manifest.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/session/options.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/tcp/routing.hpp>
#include <colloquy/tcp/serving.hpp>

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

class node_state;

/// The arguments of one `connect`, `join`, `accept` or `serve`: which roles of which protocol the
/// node is to play (is *cast* in), and under which limits.
struct casting {
  const manifest* protocol;
  std::span<const std::size_t> roles; ///< They outlive the node.
  settings limits;
  /// Makes a session with rings for the roles that are `local`.
  std::function<session&(const settings&, const std::vector<bool>& local)> open;
  std::shared_ptr<const route_settings> routes{}; ///< Null unless a `routing` was given.
};

/// These yield a session with a reference for each of the node's roles.
task<session*> connect_session(std::shared_ptr<node_state> node, casting cast);
task<session*> join_session(std::shared_ptr<node_state> node, casting cast, std::string key);
task<session*> accept_session(std::shared_ptr<node_state> node, casting cast);

/// Yields the address at which the node listens for `role`.
task<std::string> listen_for(std::shared_ptr<node_state> node, std::string_view role);

/// The function and the `serving` of one `serve`.
struct server {
  std::function<task<>(session&)> play;
  std::size_t max_sessions;
  std::function<void(const std::exception_ptr&)> on_failure;
  tcp::admit_function admit{};
};
task<tcp::served> serve_sessions(std::shared_ptr<node_state> node, casting cast, server how);

} // namespace colloquy::detail
