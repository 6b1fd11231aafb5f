#pragma once

// A back end moves the bytes of connected sockets, with epoll or with io_uring. Listening,
// resolving and dialling are rare, so they use the poller with either.

#include <codec/byte_buffer.hpp>
#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>
#include <runtime/descriptor.hpp>

#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>

namespace colloquy::detail {

/// Makes a connected socket a stream.
using stream_maker = std::function<std::unique_ptr<tcp::byte_stream>(descriptor connected)>;

/// One for each worker of a node. Its streams share the ownership of it.
class io_backend {
public:
  virtual ~io_backend() = default;

  virtual std::unique_ptr<tcp::byte_stream> adopt(descriptor connected) = 0;
  /// Reports what is complete, without waiting.
  virtual void poll() = 0;
  /// Ends the operations that are under way, without help from the poller, which will not run
  /// again. The sockets have all been closed.
  virtual void abandon() {}
  /// Frees what the kernel keeps for the back end. Call it once nothing is under way.
  virtual void stop() noexcept {}
};

std::shared_ptr<io_backend> make_epoll_backend(worker& home);
std::shared_ptr<io_backend> make_uring_backend(worker& home);

/// 0 if this thread may use io_uring; otherwise the `errno`.
int probe_uring() noexcept;

/// Sends what the socket accepts at once. Returns how much, or -1 with `errno` set.
inline ssize_t send_at_once(int socket, bytes first, bytes second = {}) noexcept {
  constexpr int flags = MSG_NOSIGNAL | MSG_DONTWAIT;
  if (second.empty()) {
    return send(socket, first.data(), first.size(), flags);
  }
  // NOLINTBEGIN(*-const-cast): iovec serves reads as well
  std::array<iovec, 2> parts{{{const_cast<std::byte*>(first.data()), first.size()},
                              {const_cast<std::byte*>(second.data()), second.size()}}};
  // NOLINTEND(*-const-cast)
  msghdr message{};
  message.msg_iov = parts.data();
  message.msg_iovlen = parts.size();
  return sendmsg(socket, &message, flags);
}

} // namespace colloquy::detail
