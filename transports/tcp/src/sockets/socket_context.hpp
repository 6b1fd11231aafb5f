#pragma once

#include "backend.hpp"

#include <node/world.hpp>

namespace colloquy::detail {

/// What all the sockets of one kind (TCP, `unix:` or `shm:`) share on one worker of a node. It
/// outlives the listeners and the streams that are still dialling.
struct socket_context {
  const node_setup& setup;
  worker& home;
  stream_maker on_dialled;
  stream_maker on_accepted;
  /// Whether a busy worker may leave a caller waiting for some milliseconds.
  bool allows_delay = false;
};

} // namespace colloquy::detail
