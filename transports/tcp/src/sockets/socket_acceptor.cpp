#include "socket_acceptor.hpp"
#include "accepted_socket.hpp"
#include "ip_address.hpp"
#include "unix_socket.hpp"

#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

std::string name_of_caller(const descriptor& accepted, const ip_address& peer) {
  if (peer.storage.ss_family != AF_UNIX) {
    return peer.host_and_port();
  }
  tcp::peer_info who;
  identify_on_unix(accepted, who);
  return "process " + std::to_string(who.process.value_or(0)) + " of user " +
         (who.user ? std::to_string(*who.user) : "unknown");
}

} // namespace

socket_acceptor::socket_acceptor(const socket_context& context, descriptor listening,
                                 std::string address, tcp::reception arrivals)
    : context_{context}, socket_{context.home.descriptors(), std::move(listening)},
      address_{std::move(address)}, arrivals_{std::move(arrivals)}, back_off_{context.home} {
  socket_.allow_delay(context.allows_delay);
  await();
}

// This frees the port even while a process that is being started still has a copy of the socket.
socket_acceptor::~socket_acceptor() { shutdown(socket_.number(), SHUT_RDWR); }

void socket_acceptor::await() {
  socket_.when_readable([this] { accept(); });
}

void socket_acceptor::accept() {
  using namespace std::chrono_literals;
  ip_address peer;
  descriptor accepted = descriptor::open([&] {
    return accept4(socket_.number(), peer.raw(), &peer.size, SOCK_CLOEXEC | SOCK_NONBLOCK);
  });
  if (accepted.is_open()) {
    complained_ = false;
    std::string name = name_of_caller(accepted, peer);
    arrivals_.admit(std::make_unique<accepted_socket>(std::move(accepted)), std::move(name));
  } else if (const int error = errno; error != EAGAIN && error != ECONNABORTED) {
    // Out of descriptors or memory. The caller stays in the backlog, so trying again at once would
    // spin.
    if (!std::exchange(complained_, true)) {
      context_.setup.log("cannot accept at " + address_ +
                         " for now: " + std::system_category().message(error));
    }
    back_off_.set(50ms, [this] { accept(); });
    return;
  }
  await();
}

} // namespace colloquy::detail
