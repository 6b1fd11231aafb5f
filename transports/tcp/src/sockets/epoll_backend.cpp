// The poller says when a socket is ready, and the transfer is a plain system call. That lets busy
// polling read a socket while the poller still waits on it.

#include "backend.hpp"

#include <runtime/poller.hpp>

#include <sys/socket.h>

#include <cerrno>
#include <list>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

class epoll_socket;

class epoll_backend final : public io_backend, public std::enable_shared_from_this<epoll_backend> {
public:
  explicit epoll_backend(poller& set) : set_{set} {}

  std::unique_ptr<tcp::byte_stream> adopt(descriptor connected) override;
  void poll() override;

private:
  friend epoll_socket;
  /// `poll` reads up to this many sockets directly, the last one read first. That saves asking
  /// epoll, but costs a system call for each socket.
  static constexpr std::size_t few = 4;

  poller& set_;
  std::list<epoll_socket*> by_last_read_;
};

class epoll_socket final : public tcp::byte_stream {
public:
  epoll_socket(std::shared_ptr<epoll_backend> backend, descriptor connected)
      : backend_{std::move(backend)}, polled_{backend_->set_, std::move(connected)},
        place_{sockets().insert(sockets().end(), this)} {}
  ~epoll_socket() override { sockets().erase(place_); }

  void read(std::span<std::byte> into, tcp::completion done) override {
    into_ = into;
    reader_ = std::move(done);
    await_input();
  }

  std::size_t try_write(bytes first, bytes second) noexcept override {
    return static_cast<std::size_t>(
        std::max<ssize_t>(send_at_once(polled_.number(), first, second), 0));
  }

  void write(bytes from, tcp::completion done) override {
    from_ = from;
    writer_ = std::move(done);
    await_room();
  }

  void end_writing() noexcept override { shutdown(polled_.number(), SHUT_WR); }

  void close() noexcept override {
    polled_.close();
    reader_ = {};
    writer_ = {};
  }

  /// Returns false if there was nothing to report. Otherwise this may have been destroyed.
  bool try_read() {
    if (!reader_) {
      return false;
    }
    const ssize_t got = recv(polled_.number(), into_.data(), into_.size(), MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN) {
      return false;
    }
    sockets().splice(sockets().begin(), sockets(), place_);
    report(reader_, got);
    return true;
  }

private:
  [[nodiscard]] std::list<epoll_socket*>& sockets() const noexcept {
    return backend_->by_last_read_;
  }

  static void report(tcp::completion& done, ssize_t result) {
    result < 0 ? done({errno, std::system_category()})
               : done.colloquy_report_now(static_cast<std::size_t>(result));
  }

  void await_input() {
    polled_.when_readable([this] {
      if (!try_read() && reader_) {
        await_input();
      }
    });
  }

  void await_room() {
    polled_.when_writable([this] {
      const ssize_t sent = send_at_once(polled_.number(), from_);
      sent < 0 && errno == EAGAIN ? await_room() : report(writer_, sent);
    });
  }

  std::shared_ptr<epoll_backend> backend_;
  polled_descriptor polled_;
  std::list<epoll_socket*>::iterator place_;
  std::span<std::byte> into_;
  tcp::completion reader_;
  bytes from_;
  tcp::completion writer_;
};

std::unique_ptr<tcp::byte_stream> epoll_backend::adopt(descriptor connected) {
  return std::make_unique<epoll_socket>(shared_from_this(), std::move(connected));
}

void epoll_backend::poll() {
  if (by_last_read_.size() > few) {
    set_.dispatch();
    return;
  }
  for (epoll_socket* const socket : by_last_read_) {
    if (socket->try_read()) {
      return;
    }
  }
}

} // namespace

std::shared_ptr<io_backend> make_epoll_backend(worker& home) {
  return std::make_shared<epoll_backend>(home.descriptors());
}

} // namespace colloquy::detail
