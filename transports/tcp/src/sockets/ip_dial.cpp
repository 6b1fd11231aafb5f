#include "ip_dial.hpp"
#include "ip_address.hpp"

#include <runtime/poller.hpp>

#include <sys/socket.h>

#include <cerrno>
#include <memory>
#include <optional>
#include <system_error>
#include <utility>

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

/// A stream that connects when it is opened, and then forwards each call to the stream of the
/// connected socket.
class ip_dial final : public tcp::byte_stream {
public:
  ip_dial(const socket_context& context, std::string address)
      : context_{context}, address_{std::move(address)} {}

  void open(tcp::completion done) override {
    opener_ = std::move(done);
    const resolution result = read_numeric(address_);
    if (result.found.empty()) {
      opener_.fail("it is no IP address", tcp::setback::misconfigured);
    } else if (result.found.front().port() == 0) {
      opener_.fail("port 0 is only for listening; dial the one that listen yields",
                   tcp::setback::misconfigured);
    } else if (std::string objection = result.objection(context_.setup.settings);
               !objection.empty()) {
      opener_.fail(std::move(objection), tcp::setback::misconfigured);
    } else {
      connect_to(result.found.front());
    }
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
    socket_.reset();
    opener_ = {};
    if (connected_) {
      connected_->close();
    }
  }

private:
  void connect_to(const ip_address& far) {
    descriptor made = descriptor::open([&] {
      return socket(far.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    });
    if (!made.is_open() ||
        (connect(made.number(), far.raw(), far.size) != 0 && errno != EINPROGRESS)) {
      opener_({errno, std::system_category()});
      return;
    }
    polled_descriptor& connecting = socket_.emplace(context_.home.descriptors(), std::move(made));
    connecting.when_writable([this, &connecting] { on_answer(connecting.release()); });
  }

  void on_answer(descriptor answered) {
    if (const int error = connect_result(answered.number()); error != 0) {
      opener_({error, std::system_category()});
    } else {
      connected_ = context_.on_dialled(std::move(answered));
      connected_->open(std::move(opener_));
    }
  }

  const socket_context& context_;
  std::string address_;
  tcp::completion opener_;
  std::optional<polled_descriptor> socket_;
  std::unique_ptr<tcp::byte_stream> connected_;
};

} // namespace

std::unique_ptr<tcp::byte_stream> dial_ip(const socket_context& context, std::string address) {
  return std::make_unique<ip_dial>(context, std::move(address));
}

} // namespace colloquy::detail
