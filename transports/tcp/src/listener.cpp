#include "listener.hpp"
#include "node_core.hpp"

#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <stdexcept>
#include <system_error>

namespace colloquy::detail {
namespace {

/// Throws `std::system_error`.
descriptor listen_at(const ip_address& address) {
  descriptor made = descriptor::require("socket", [&] {
    return socket(address.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  });
  const int on = 1;
  setsockopt(made.number(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  if (bind(made.number(), address.raw(), address.size) != 0) {
    throw std::system_error{errno, std::system_category(), "bind"};
  }
  if (listen(made.number(), SOMAXCONN) != 0) {
    throw std::system_error{errno, std::system_category(), "listen"};
  }
  return made;
}

} // namespace

// This frees the port even while a process that is being started still has a copy of the socket.
listener::door::~door() { shutdown(socket.number(), SHUT_RDWR); }

void listener::start(std::function<void(const std::string&)> failed) {
  resolve(core_.home(), address_,
          [weak = weak_from_this(), failed = std::move(failed)](const resolution& result) {
            const std::shared_ptr<listener> self = weak.lock();
            if (!self) {
              return;
            }
            try {
              self->bind(result);
            } catch (const std::runtime_error& why) {
              self->doors_.clear();
              failed("cannot listen at " + self->address_ + ": " + why.what());
            }
          });
}

void listener::bind(const resolution& result) {
  if (result.found.empty()) {
    throw std::runtime_error{result.failure};
  }
  if (const std::string objection = core_.objection_to(result); !objection.empty()) {
    throw std::runtime_error{objection};
  }
  for (const ip_address& each : result.found) {
    try {
      await(doors_.emplace_back(core_.home(), listen_at(each)));
    } catch (const std::system_error& error) {
      // A name such as localhost may have an address in a family that this machine lacks.
      const bool absent =
          error.code().value() == EADDRNOTAVAIL || error.code().value() == EAFNOSUPPORT;
      if (!absent || (doors_.empty() && each == result.found.back())) {
        throw;
      }
    }
  }
}

void listener::await(door& at) {
  at.socket.when_readable([this, &at] { accept(at); });
}

void listener::accept(door& at) {
  using namespace std::chrono_literals;
  ip_address peer;
  descriptor accepted = descriptor::open([&] {
    return accept4(at.socket.number(), peer.raw(), &peer.size, SOCK_CLOEXEC | SOCK_NONBLOCK);
  });
  if (accepted.is_open()) {
    at.complained = false;
    core_.on_accepted(std::move(accepted), peer.host_and_port(), address_);
  } else if (const int error = errno; error != EAGAIN && error != ECONNABORTED) {
    // Out of descriptors or memory. The caller stays in the backlog, so trying again at once would
    // spin.
    if (!std::exchange(at.complained, true)) {
      core_.log("cannot accept at " + address_ +
                " for now: " + std::system_category().message(error));
    }
    at.pause.set(50ms, [this, &at] { accept(at); });
    return;
  }
  await(at);
}

} // namespace colloquy::detail
