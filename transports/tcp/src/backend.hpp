#pragma once

// A back end moves the bytes of connected sockets. Listening, resolving and dialling are rare, and
// the same for both.

#include "byte_buffer.hpp"

#include <colloquy/runtime/worker.hpp>
#include <runtime/descriptor.hpp>

#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <span>

namespace colloquy::detail {

class socket_user {
public:
  /// `result` is a count of bytes, or minus an `errno`. A read of 0 is the end of the stream.
  virtual void on_read(std::ptrdiff_t result) = 0;
  virtual void on_written(std::ptrdiff_t result) = 0;

protected:
  ~socket_user() = default;
};

/// A connected socket, with at most one read and one write under way. Each keeps `user`, and so its
/// buffer, alive for as long as the kernel may use it.
class stream_socket {
public:
  virtual ~stream_socket() = default;

  virtual void read(std::shared_ptr<socket_user> user, std::span<std::byte> into) = 0;
  /// May report before it returns.
  virtual void write(std::shared_ptr<socket_user> user, bytes from) = 0;
  /// Makes what is under way end soon, with or without a report. The caller keeps the user alive.
  virtual void abort() noexcept = 0;

  /// Writes what the socket takes at once, while no other write is under way. Returns how much.
  [[nodiscard]] std::size_t try_write(bytes first, bytes second) noexcept {
    // NOLINTBEGIN(*-const-cast): iovec serves reads as well
    std::array<iovec, 2> parts{{{const_cast<std::byte*>(first.data()), first.size()},
                                {const_cast<std::byte*>(second.data()), second.size()}}};
    // NOLINTEND(*-const-cast)
    msghdr message{};
    message.msg_iov = parts.data();
    message.msg_iovlen = parts.size();
    return static_cast<std::size_t>(
        std::max<ssize_t>(sendmsg(number(), &message, MSG_NOSIGNAL | MSG_DONTWAIT), 0));
  }
  void end_writing() noexcept { shutdown(number(), SHUT_WR); }

private:
  virtual int number() noexcept = 0;
};

class io_backend {
public:
  virtual ~io_backend() = default;

  virtual std::unique_ptr<stream_socket> adopt(descriptor connected) = 0;
  /// Reports what is complete, without waiting.
  virtual void poll() = 0;
  /// Ends what is under way on its sockets, which have all been aborted. The poller will not be
  /// served.
  virtual void abandon() {}
  /// After its last socket is gone.
  virtual void stop() noexcept {}
};

std::shared_ptr<io_backend> make_epoll_backend(worker& home);
std::shared_ptr<io_backend> make_uring_backend(worker& home);

/// 0 if this thread may use io_uring; otherwise the `errno`.
int probe_uring() noexcept;

} // namespace colloquy::detail
