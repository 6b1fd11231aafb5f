#include "sockets.hpp"
#include "address.hpp"
#include "node_core.hpp"

#include <asio/connect.hpp>
#include <asio/post.hpp>

#include <fcntl.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <sstream>
#include <vector>

namespace colloquy::detail {
namespace {

using ip_endpoint = asio::ip::tcp::endpoint;
using ip_endpoints = std::vector<ip_endpoint>;

/// Calls `done` later, with an error or the addresses. A numeric address needs no resolver thread.
void resolve(asio::ip::tcp::resolver& resolver, const std::string& address,
             std::function<void(std::error_code, ip_endpoints)> done) {
  const auto [host, port] = split_address(address);
  std::error_code not_numeric;
  if (const auto numeric = asio::ip::make_address(host, not_numeric); !not_numeric) {
    asio::post(resolver.get_executor(),
               [done = std::move(done), found = ip_endpoint{numeric, port}] { done({}, {found}); });
    return;
  }
  resolver.async_resolve(
      host, std::to_string(port), asio::ip::resolver_base::numeric_service,
      [done = std::move(done)](std::error_code error,
                               const asio::ip::tcp::resolver::results_type& results) {
        ip_endpoints found;
        for (const auto& result : results) {
          intern(found, result.endpoint());
        }
        done(error, std::move(found));
      });
}

/// Why this node may not use `found` as it is configured; empty if it may.
std::string plaintext_objection(const node_core& core, const ip_endpoints& found) {
  for (const ip_endpoint& each : found) {
    if (core.tls() == nullptr && !core.settings().allow_plaintext &&
        !each.address().is_loopback()) {
      return each.address().to_string() +
             " is not a loopback address; configure [tls], or set allow_plaintext = true";
    }
  }
  return {};
}

struct dialling {
  asio::ip::tcp::resolver resolver;
  asio::ip::tcp::socket socket;
};

void finish_dial(connection& target, asio::ip::tcp::socket& socket, std::error_code error) {
  // The kernel may pick the very port that is dialled as the source, and connect the socket to
  // itself.
  std::error_code ignored;
  if (!error && socket.local_endpoint(ignored) == socket.remote_endpoint(ignored)) {
    error = asio::error::connection_refused;
  }
  if (error) {
    target.abort({errc::disconnected, error.message()});
  } else if (!target.ended()) {
    fcntl(socket.native_handle(), F_SETFD, FD_CLOEXEC);
    target.attach(socket.release());
  }
}

} // namespace

void dial(node_core& core, const std::shared_ptr<connection>& target, std::size_t attempt) {
  const auto state = std::make_shared<dialling>(asio::ip::tcp::resolver{core.executor()},
                                                asio::ip::tcp::socket{core.executor()});
  target->abandon_dial = [state] {
    std::error_code ignored;
    state->resolver.cancel();
    state->socket.close(ignored); // NOLINT(bugprone-unused-return-value)
  };
  // A look-up cannot be cancelled, so it must not keep the connection, for which the node would
  // wait.
  resolve(state->resolver, target->name(),
          [&core, state, attempt, weak = std::weak_ptr{target}](std::error_code error,
                                                                ip_endpoints found) {
            const std::shared_ptr<connection> wanted = weak.lock();
            if (!wanted || wanted->ended()) {
              return;
            }
            if (error || found.empty()) {
              wanted->abort({errc::disconnected, "cannot resolve its name: " + error.message()});
            } else if (const std::string objection = plaintext_objection(core, found);
                       !objection.empty()) {
              wanted->abort({errc::handshake_failed, objection, true});
            } else {
              std::rotate(found.begin(),
                          found.begin() + static_cast<std::ptrdiff_t>(attempt % found.size()),
                          found.end());
              asio::async_connect(state->socket, found,
                                  [state, wanted](std::error_code refused, const ip_endpoint&) {
                                    finish_dial(*wanted, state->socket, refused);
                                  });
            }
          });
}

listener::listener(node_core& core, std::string address)
    : core_{core.shared_from_this()}, address_{std::move(address)}, resolver_{core.executor()} {
  core.hold();
}

listener::~listener() { core_->let_go(); }

void listener::start(std::function<void(const std::string&)> failed) {
  resolve(resolver_, address_,
          [weak = weak_from_this(), failed = std::move(failed)](std::error_code error,
                                                                const ip_endpoints& found) {
            const std::shared_ptr<listener> self = weak.lock();
            if (!self || self->stopped_) {
              return;
            }
            try {
              if (error) {
                throw std::system_error{error};
              }
              self->bind(found);
            } catch (const std::runtime_error& why) {
              self->stop();
              failed("cannot listen at " + self->address_ + ": " + why.what());
            }
          });
}

void listener::bind(const ip_endpoints& found) {
  if (const std::string objection = plaintext_objection(*core_, found); !objection.empty()) {
    throw std::runtime_error{objection};
  }
  for (const ip_endpoint& each : found) {
    try {
      asio::ip::tcp::acceptor acceptor{core_->executor(), each};
      acceptor.non_blocking(true);
      fcntl(acceptor.native_handle(), F_SETFD, FD_CLOEXEC);
      await(doors_.emplace_back(std::move(acceptor), asio::steady_timer{core_->executor()}));
    } catch (const std::system_error& error) {
      // A name such as localhost may have an address in a family that this machine lacks.
      const bool absent =
          error.code().value() == EADDRNOTAVAIL || error.code().value() == EAFNOSUPPORT;
      if (!absent || (doors_.empty() && each == found.back())) {
        throw;
      }
    }
  }
}

void listener::stop() noexcept {
  stopped_ = true;
  for (door& each : doors_) {
    std::error_code ignored;
    each.acceptor.close(ignored); // NOLINT(bugprone-unused-return-value)
    each.pause.cancel();
  }
}

void listener::await(door& at) {
  at.acceptor.async_wait(asio::socket_base::wait_read,
                         [self = shared_from_this(), &at](std::error_code) { self->accept(at); });
}

void listener::accept(door& at) {
  using namespace std::chrono_literals;
  if (stopped_) {
    return;
  }
  ip_endpoint peer;
  auto size = static_cast<socklen_t>(peer.capacity());
  const int descriptor =
      accept4(at.acceptor.native_handle(), peer.data(), &size, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (descriptor < 0 && errno != EAGAIN && errno != ECONNABORTED) {
    // Out of descriptors or memory. The caller stays in the backlog, so trying again at once would
    // spin.
    if (!std::exchange(at.complained, true)) {
      core_->log("cannot accept at " + address_ +
                 " for now: " + std::system_category().message(errno));
    }
    at.pause.expires_after(50ms);
    at.pause.async_wait([self = shared_from_this(), &at](std::error_code) { self->accept(at); });
    return;
  }
  if (descriptor >= 0) {
    at.complained = false;
    std::ostringstream name;
    name << peer;
    core_->on_accepted(descriptor, name.str(), address_);
  }
  await(at);
}

} // namespace colloquy::detail
