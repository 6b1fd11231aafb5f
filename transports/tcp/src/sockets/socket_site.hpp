#pragma once

#include "backend.hpp"

#include <node/world.hpp>

namespace colloquy::detail {

/// What a node's sockets of one kind share. It outlives those that listen or dial.
struct socket_site {
  const node_setup& setup;
  worker& home;
  stream_maker on_dialled;
  stream_maker on_accepted;
  /// Whether a busy worker may leave a caller waiting for some milliseconds.
  bool patient = false;
};

} // namespace colloquy::detail
