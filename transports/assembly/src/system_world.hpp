#pragma once

#include <node/world.hpp>
#include <tls/credentials.hpp>

#include <memory>

namespace colloquy::detail {

/// Gives each address to the transport that it names. With `tls`, TLS covers them all.
std::unique_ptr<world> make_system_world(const node_setup& setup, worker& home,
                                         std::shared_ptr<credentials> tls);

} // namespace colloquy::detail
