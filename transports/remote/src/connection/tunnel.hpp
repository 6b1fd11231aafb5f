#pragma once

// A party lives on one worker, but a peer's connection may have been given to another. A tunnel
// then carries that one stream between the two.
//
// The *outer* half is on the connection's worker and the *inner* half on the party's, and each is
// touched only by its own worker. Frames cross in batches, and in each direction the next batch
// leaves when the last has been acknowledged. That keeps their order, and passes on the
// connection's pace. Only the batch that ends the stream does not wait.

#include "connection.hpp"

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>

namespace colloquy::detail {

class node_core;

/// Has `on_arrival` called on the worker of `inner`, with a tunnel for the new `stream` of `wire`,
/// which is a connection of `outer`. Unless that call binds the stream, it ends.
void open_tunnel(node_core& outer, connection& wire, std::uint32_t stream, node_core& inner,
                 std::function<void(multiplexer&)> on_arrival);

/// The same, but needs no tunnel if the two cores are one.
template <std::invocable<multiplexer&> Arrive>
void bring_stream(node_core& outer, connection& wire, std::uint32_t stream, node_core& inner,
                  Arrive on_arrival) {
  if (&outer == &inner) {
    on_arrival(wire);
  } else {
    open_tunnel(outer, wire, stream, inner, std::move(on_arrival));
  }
}

} // namespace colloquy::detail
