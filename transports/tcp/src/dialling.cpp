#include "dialling.hpp"
#include "ip_address.hpp"
#include "node_core.hpp"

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

/// Tries one address after another. Its connection owns it, and ends it by destroying it.
class dialling : public std::enable_shared_from_this<dialling> {
public:
  dialling(node_core& core, connection& target) : core_{core}, target_{target} {}

  void on_resolved(resolution result, std::size_t attempt) {
    if (result.found.empty()) {
      target_.abort({errc::disconnected, "cannot resolve its name: " + result.failure});
    } else if (const std::string objection = core_.objection_to(result); !objection.empty()) {
      target_.abort({errc::handshake_failed, objection, true});
    } else {
      addresses_ = std::move(result.found);
      std::ranges::rotate(addresses_, addresses_.begin() +
                                          static_cast<std::ptrdiff_t>(attempt % addresses_.size()));
      try_next(0);
    }
  }

private:
  /// `error` is why the last address failed.
  void try_next(int error) {
    while (tried_ < addresses_.size()) {
      const ip_address& next = addresses_[tried_++];
      descriptor made = descriptor::open([&] {
        return socket(next.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
      });
      if (made.is_open() &&
          (connect(made.number(), next.raw(), next.size) == 0 || errno == EINPROGRESS)) {
        watched_descriptor& connecting =
            socket_.emplace(core_.home().descriptors(), std::move(made));
        connecting.when_writable(
            [this, &connecting] { shared_from_this()->on_answer(connecting.release()); });
        return;
      }
      error = errno;
    }
    target_.abort({errc::disconnected, std::system_category().message(error)});
  }

  void on_answer(descriptor answered) {
    if (const int error = connect_result(answered.number()); error != 0) {
      answered.close();
      try_next(error);
    } else {
      target_.attach(std::move(answered));
    }
  }

  node_core& core_;
  connection& target_;
  std::vector<ip_address> addresses_;
  std::size_t tried_ = 0;
  std::optional<watched_descriptor> socket_;
};

} // namespace

void dial(node_core& core, connection& target, std::size_t attempt) {
  const auto started = std::make_shared<dialling>(core, target);
  target.dial_under_way = started;
  resolve(core.home(), target.name(), [weak = std::weak_ptr{started}, attempt](resolution result) {
    if (const std::shared_ptr<dialling> wanted = weak.lock()) {
      wanted->on_resolved(std::move(result), attempt);
    }
  });
}

} // namespace colloquy::detail
