#pragma once

#include "fabric.hpp"

#include <node/world.hpp>

#include <cstddef>
#include <memory>

namespace colloquy::detail::simulated {

/// The world of a node on `machine`. Once `dead` is true, the node can neither dial nor listen.
std::unique_ptr<world> make_machine_world(std::shared_ptr<fabric> net, std::size_t machine,
                                          std::shared_ptr<const bool> dead);

} // namespace colloquy::detail::simulated
