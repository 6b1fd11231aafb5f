// The poller says when a socket is ready, and the transfer is a plain system call. That lets busy
// polling read a socket while the poller still waits on it.

#include "backend.hpp"

#include <runtime/poller.hpp>

#include <sys/socket.h>

#include <cerrno>
#include <list>
#include <utility>

namespace colloquy::detail {
namespace {

class epoll_socket;

class epoll_backend final : public io_backend {
public:
  explicit epoll_backend(poller& set) : set_{set} {}

  std::unique_ptr<stream_socket> adopt(descriptor connected) override;
  void poll() override;

private:
  friend epoll_socket;
  /// Polling takes a system call a socket, so only the few that were read last are polled.
  static constexpr std::size_t max_polled = 4;

  poller& set_;
  std::list<epoll_socket*> by_last_read_;
};

class epoll_socket final : public stream_socket {
public:
  epoll_socket(epoll_backend& backend, descriptor connected)
      : sockets_{backend.by_last_read_}, watched_{backend.set_, std::move(connected)},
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
        send(watched_.number(), from.data(), from.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0 || errno != EAGAIN) {
      user->on_written(sent >= 0 ? sent : -errno);
      return;
    }
    watched_.when_writable([this, user = std::move(user), from] { write(user, from); });
  }

  int number() noexcept override { return watched_.number(); }

  void abort() noexcept override {
    watched_.close();
    reader_ = nullptr;
  }

  /// Returns false if there was nothing to report. Otherwise this may have been destroyed.
  bool try_read() {
    if (!reader_) {
      return false;
    }
    const ssize_t got = recv(watched_.number(), into_.data(), into_.size(), MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN) {
      return false;
    }
    const std::ptrdiff_t result = got >= 0 ? got : -errno;
    sockets_.splice(sockets_.begin(), sockets_, place_);
    std::exchange(reader_, nullptr)->on_read(result);
    return true;
  }

private:
  void await_input() {
    watched_.when_readable([this] {
      if (!try_read() && reader_) {
        await_input();
      }
    });
  }

  std::list<epoll_socket*>& sockets_;
  watched_descriptor watched_;
  std::list<epoll_socket*>::iterator place_;
  std::shared_ptr<socket_user> reader_;
  std::span<std::byte> into_;
};

std::unique_ptr<stream_socket> epoll_backend::adopt(descriptor connected) {
  return std::make_unique<epoll_socket>(*this, std::move(connected));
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
  return std::make_shared<epoll_backend>(home.descriptors());
}

} // namespace colloquy::detail
