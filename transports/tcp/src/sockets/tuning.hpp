#pragma once

// Options for a socket that has just been connected. It works without them.

#include <runtime/descriptor.hpp>

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace colloquy::detail {

/// A node gathers its frames itself, so the kernel need not wait for more. And what the kernel
/// cannot send yet is better left with the node, where an urgent frame can still overtake it.
inline descriptor tuned_for_tcp(descriptor connected) noexcept {
  const int on = 1;
  setsockopt(connected.number(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const int most_unsent = 64 << 10;
  setsockopt(connected.number(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most_unsent, sizeof most_unsent);
  return connected;
}

/// Unlike TCP's, a Unix socket's buffer does not grow by itself. The system may allow less than
/// this.
inline descriptor tuned_for_unix(descriptor connected) noexcept {
  const int size = 2 << 20;
  setsockopt(connected.number(), SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
  return connected;
}

} // namespace colloquy::detail
