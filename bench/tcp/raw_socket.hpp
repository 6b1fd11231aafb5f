#pragma once

// Plain blocking sockets. Those for TCP have Nagle's algorithm off.

#include "child.hpp"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstddef>
#include <system_error>

namespace bench {

struct raw_socket {
  int descriptor;
  int flags;

  bool read(void* into, std::size_t size) const {
    for (std::size_t got = 0; got < size;) {
      const ssize_t count = recv(descriptor, static_cast<char*>(into) + got, size - got, flags);
      if (count == 0 || (count < 0 && errno != EAGAIN)) {
        return false;
      }
      got += count > 0 ? static_cast<std::size_t>(count) : 0;
    }
    return true;
  }
  void write(const void* from, std::size_t size) const {
    for (std::size_t sent = 0; sent < size;) {
      const ssize_t count =
          send(descriptor, static_cast<const char*>(from) + sent, size - sent, MSG_NOSIGNAL);
      if (count < 0 && errno != EINTR) {
        return;
      }
      sent += count > 0 ? static_cast<std::size_t>(count) : 0;
    }
  }
};

/// Makes a TCP socket, and calls `use` on it, which is `bind` or `connect`.
inline int tcp_socket(const address& where, int (*use)(int, const sockaddr*, socklen_t)) {
  const sockaddr_in name{AF_INET, htons(where.port), {inet_addr(where.host.c_str())}, {}};
  const int made = socket(AF_INET, SOCK_STREAM, 0);
  const int on = 1;
  setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (use(made, reinterpret_cast<const sockaddr*>(&name), sizeof name) != 0) {
    const int cause = errno;
    close(made);
    throw std::system_error{cause, std::system_category(), where.text()};
  }
  return made;
}

inline int listening_at(const address& where) {
  const int made = tcp_socket(where, bind);
  listen(made, SOMAXCONN);
  return made;
}

/// Tries again for five seconds while nobody listens, since the far end may still be starting.
inline int connected_to(const address& where) {
  for (int tries = 1;; ++tries) {
    try {
      return tcp_socket(where, connect);
    } catch (const std::system_error& failed) {
      if (failed.code() != std::errc::connection_refused || tries == 5000) {
        throw;
      }
    }
    usleep(1000);
  }
}

/// Answers each number with the next, until the connection ends.
inline void answer_numbers(raw_socket far) {
  for (number n = 0; far.read(&n, sizeof n);) {
    ++n;
    far.write(&n, sizeof n);
  }
}

/// Starts at 0, sends each answer as the next request, and returns the last.
inline number ask_numbers(raw_socket near, number count) {
  number n = 0;
  for (number i = 0; i < count; ++i) {
    near.write(&n, sizeof n);
    near.read(&n, sizeof n);
  }
  return n;
}

} // namespace bench
