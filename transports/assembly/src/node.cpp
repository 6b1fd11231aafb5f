#include "system_world.hpp"

#include <colloquy/tcp/node.hpp>
#include <config/config_keys.hpp>
#include <node/addresses.hpp>
#include <node/node_state.hpp>
#include <sockets/backend.hpp>

#include <algorithm>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace colloquy {
namespace detail {
namespace {

tcp::backend choose_backend(const tcp::config& settings) {
  // The two are about as fast, and epoll is allowed everywhere.
  if (settings.backend != tcp::backend::io_uring) {
    return tcp::backend::epoll;
  }
  if (const int refusal = probe_uring(); refusal != 0) {
    throw tcp::config_error{
        "backend = \"io_uring\" is not available here (" +
        (refusal == ENOPKG ? "this build has none" : std::system_category().message(refusal)) +
        "); use \"auto\" or \"epoll\""};
  }
  return tcp::backend::io_uring;
}

node_setup set_up_node(tcp::config settings) {
  check_config(settings);
  settings.backend = choose_backend(settings);
  std::shared_ptr<credentials> tls =
      uses_tls(settings) ? std::make_shared<credentials>(settings.tls) : nullptr;
  return {std::move(settings), [tls = std::move(tls)](const node_setup& setup, worker& home) {
            return make_system_world(setup, home, tls);
          }};
}

} // namespace

std::shared_ptr<node_state> make_node_state(node_setup&& setup) {
  return std::make_shared<node_state>(std::move(setup));
}

} // namespace detail

tcp::node::node(config settings) : node{detail::set_up_node(std::move(settings))} {}
tcp::node::~node() { state_->close(); }

detail::casting tcp::node::routed(detail::casting wanted, const routing& how) {
  const detail::manifest& protocol = *wanted.protocol;
  for (const auto& [name, address] : how.settings_.addresses) {
    const auto role =
        static_cast<std::size_t>(std::ranges::find(protocol.roles, name) - protocol.roles.begin());
    if (detail::has(wanted.roles, role) || !detail::talk(protocol, wanted.roles, {&role, 1})) {
      throw std::invalid_argument{
          "routing::at names " + name + ", which is no role of " + protocol.name +
          " that this node dials; only a role that its own roles talk to is"};
    }
    if (address.empty() ||
        std::ranges::any_of(detail::addresses_in(address), &std::string::empty)) {
      throw std::invalid_argument{"routing::at gives " + name + " an empty address"};
    }
  }
  wanted.routes = std::make_shared<const detail::route_settings>(how.settings_);
  return wanted;
}

void tcp::node::drain() { state_->drain(); }
std::string tcp::node::metrics() const { return state_->setup().counts->page(); }
tcp::backend tcp::node::backend() const noexcept { return state_->setup().settings.backend; }

} // namespace colloquy
