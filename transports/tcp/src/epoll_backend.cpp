// Asio says when a socket is ready, and the transfer is a plain system call. That lets busy polling
// read a socket while Asio still waits on it.

#include "backend.hpp"

#include <colloquy/runtime/asio_executor.hpp>
#include <runtime/post.hpp>

#include <asio/posix/stream_descriptor.hpp>

#include <sys/socket.h>

#include <cerrno>
#include <list>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

class epoll_socket;

class epoll_backend final : public io_backend {
public:
  explicit epoll_backend(worker& home) : home_{home} {}

  std::unique_ptr<stream_socket> adopt(int descriptor) override;
  void poll() override;
  void abandon() override;

private:
  friend epoll_socket;
  /// Polling takes a system call a socket, so only the few that were read last are polled.
  static constexpr std::size_t max_polled = 4;

  worker& home_;
  std::list<epoll_socket*> by_last_read_;
};

class epoll_socket final : public stream_socket {
public:
  epoll_socket(epoll_backend& backend, int descriptor)
      : home_{backend.home_}, sockets_{backend.by_last_read_},
        watched_{backend.home_.executor().value, descriptor},
        place_{sockets_.insert(sockets_.end(), this)} {}
  epoll_socket(const epoll_socket&) = delete;
  epoll_socket& operator=(const epoll_socket&) = delete;
  ~epoll_socket() override { sockets_.erase(place_); }

  void read(std::shared_ptr<socket_user> user, std::span<std::byte> into) override {
    into_ = into;
    reader_ = std::move(user);
    await_input();
  }

  void write(std::shared_ptr<socket_user> user, bytes from) override {
    const ssize_t sent =
        send(watched_.native_handle(), from.data(), from.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0 || errno != EAGAIN) {
      user->on_written(sent >= 0 ? sent : -errno);
      return;
    }
    watched_.async_wait(
        asio::posix::descriptor_base::wait_write,
        [this, user = std::move(user), from](std::error_code) { write(user, from); });
  }

  int descriptor() noexcept override { return watched_.native_handle(); }

  // The waits end, and the transfers after them fail with EBADF.
  void abort() noexcept override {
    std::error_code ignored;
    watched_.close(ignored); // NOLINT(bugprone-unused-return-value)
  }

  /// Returns false if there was nothing to report. Otherwise this may have been destroyed.
  bool try_read() {
    if (!reader_) {
      return false;
    }
    const ssize_t got = recv(watched_.native_handle(), into_.data(), into_.size(), MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN) {
      return false;
    }
    const std::ptrdiff_t result = got >= 0 ? got : -errno;
    sockets_.splice(sockets_.begin(), sockets_, place_);
    std::exchange(reader_, nullptr)->on_read(result);
    return true;
  }

  std::shared_ptr<socket_user> take_reader() noexcept { return std::move(reader_); }

private:
  void await_input() {
    if (!reader_ || std::exchange(awaiting_input_, true)) {
      return;
    }
    // Starting the wait is a system call.
    post_behind(home_, [this, alive = reader_] {
      watched_.async_wait(asio::posix::descriptor_base::wait_read, [this, alive](std::error_code) {
        awaiting_input_ = false;
        if (!try_read()) {
          await_input();
        }
      });
    });
  }

  worker& home_;
  std::list<epoll_socket*>& sockets_;
  asio::posix::stream_descriptor watched_;
  std::list<epoll_socket*>::iterator place_;
  std::shared_ptr<socket_user> reader_;
  std::span<std::byte> into_;
  bool awaiting_input_ = false;
};

std::unique_ptr<stream_socket> epoll_backend::adopt(int descriptor) {
  return std::make_unique<epoll_socket>(*this, descriptor);
}

// A reader owns its socket, and no handler will come to part the two.
void epoll_backend::abandon() {
  std::vector<std::shared_ptr<socket_user>> readers;
  readers.reserve(by_last_read_.size());
  for (epoll_socket* const socket : by_last_read_) {
    readers.push_back(socket->take_reader());
  }
}

void epoll_backend::poll() {
  std::size_t polled = 0;
  for (epoll_socket* const socket : by_last_read_) {
    if (++polled > max_polled || socket->try_read()) {
      return;
    }
  }
}

} // namespace

std::shared_ptr<io_backend> make_epoll_backend(worker& home) {
  return std::make_shared<epoll_backend>(home);
}

} // namespace colloquy::detail
