#include "ip_dial.hpp"
#include "ip_address.hpp"

#include <runtime/poller.hpp>

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

/// 0 if the socket is connected to a peer; otherwise an `errno`.
int connect_result(int socket) {
  int error = 0;
  socklen_t size = sizeof error;
  ip_address near;
  ip_address far;
  if (getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size) != 0 ||
      (error == 0 && (getsockname(socket, near.raw(), &near.size) != 0 ||
                      getpeername(socket, far.raw(), &far.size) != 0))) {
    return errno;
  }
  // The kernel may pick the very port that is dialled as the source, and connect the socket to
  // itself.
  return error == 0 && near == far ? ECONNREFUSED : error;
}

/// Tries one address after another, and then stands for the socket that answered.
class ip_dial final : public tcp::byte_stream {
public:
  ip_dial(const socket_site& site, std::string address, std::size_t& next)
      : site_{site}, address_{std::move(address)}, next_{next} {}

  void open(tcp::completion done) override {
    opener_ = std::move(done);
    looking_up_ = resolve(site_.home, address_,
                          [this](resolution result) { on_resolved(std::move(result)); });
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    connected_->read(into, std::move(done));
  }
  void write(bytes from, tcp::completion done) override {
    connected_->write(from, std::move(done));
  }
  std::size_t try_write(bytes first, bytes second) noexcept override {
    return connected_->try_write(first, second);
  }
  void end_writing() noexcept override { connected_->end_writing(); }

  void close() noexcept override {
    looking_up_ = nullptr;
    socket_.reset();
    opener_ = {};
    if (connected_) {
      connected_->close();
    }
  }

private:
  void on_resolved(resolution result) {
    if (result.found.empty()) {
      opener_.fail("cannot resolve its name: " + result.failure);
    } else if (std::string objection = result.objection(site_.setup.settings); !objection.empty()) {
      opener_.fail(std::move(objection), tcp::setback::misconfigured);
    } else {
      addresses_ = std::move(result.found);
      std::ranges::rotate(addresses_, addresses_.begin() +
                                          static_cast<std::ptrdiff_t>(next_ % addresses_.size()));
      try_next(0);
    }
  }

  /// `error` is why the last address failed.
  void try_next(int error) {
    while (tried_ < addresses_.size()) {
      const ip_address& next = addresses_[tried_++];
      ++next_;
      descriptor made = descriptor::open([&] {
        return socket(next.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
      });
      if (made.is_open() &&
          (connect(made.number(), next.raw(), next.size) == 0 || errno == EINPROGRESS)) {
        watched_descriptor& connecting = socket_.emplace(site_.home.descriptors(), std::move(made));
        connecting.when_writable([this, &connecting] { on_answer(connecting.release()); });
        return;
      }
      error = errno;
    }
    opener_({error, std::system_category()});
  }

  void on_answer(descriptor answered) {
    if (const int error = connect_result(answered.number()); error != 0) {
      answered.close();
      try_next(error);
    } else {
      connected_ = site_.on_dialled(std::move(answered));
      connected_->open(std::move(opener_));
    }
  }

  const socket_site& site_;
  std::string address_;
  std::size_t& next_;
  tcp::completion opener_;
  look_up_ticket looking_up_;
  std::vector<ip_address> addresses_;
  std::size_t tried_ = 0;
  std::optional<watched_descriptor> socket_;
  std::unique_ptr<tcp::byte_stream> connected_;
};

} // namespace

std::unique_ptr<tcp::byte_stream> dial_ip(const socket_site& site, std::string address,
                                          std::size_t& next) {
  return std::make_unique<ip_dial>(site, std::move(address), next);
}

} // namespace colloquy::detail
