#include "ip_listener.hpp"
#include "ip_address.hpp"
#include "socket_acceptor.hpp"

#include <sys/socket.h>

#include <cerrno>
#include <list>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

/// A port of 0 is replaced by the one that the system chose. Throws `std::system_error`.
descriptor listen_at(ip_address& address) {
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
  if (getsockname(made.number(), address.raw(), &address.size) != 0) {
    throw std::system_error{errno, std::system_category(), "getsockname"};
  }
  return made;
}

/// Looks its address up, and then has a `socket_acceptor` for each result.
class ip_listener final : public tcp::listener {
public:
  ip_listener(const socket_context& context, std::string address, tcp::reception arrivals)
      : context_{context}, address_{std::move(address)}, arrivals_{std::move(arrivals)},
        looking_up_{
            resolve(context.home, address_, [this](const resolution& result) { start(result); })} {}

private:
  void start(const resolution& result) {
    try {
      const std::uint16_t port = bind_each(result);
      arrivals_.colloquy_ready(address_.substr(0, address_.rfind(':') + 1) + std::to_string(port));
    } catch (const std::system_error& why) {
      acceptors_.clear();
      if (why.code().value() == EADDRINUSE) {
        arrivals_.colloquy_in_use(why.what());
      } else {
        arrivals_.fail(why.what());
      }
    } catch (const std::runtime_error& why) {
      arrivals_.fail(why.what());
    }
  }

  /// Binds all the addresses to one port, and returns that port.
  std::uint16_t bind_each(const resolution& result) {
    if (result.found.empty()) {
      throw std::runtime_error{result.failure};
    }
    if (const std::string objection = result.objection(context_.setup.settings);
        !objection.empty()) {
      throw std::runtime_error{objection};
    }
    std::uint16_t port = result.found.front().port();
    for (const ip_address& each : result.found) {
      try {
        ip_address bound = each;
        bound.set_port(port);
        acceptors_.emplace_back(context_, listen_at(bound), address_, arrivals_);
        port = bound.port();
      } catch (const std::system_error& error) {
        // A name such as localhost may have an address in a family that this machine lacks.
        const bool absent =
            error.code().value() == EADDRNOTAVAIL || error.code().value() == EAFNOSUPPORT;
        if (!absent || (acceptors_.empty() && each == result.found.back())) {
          throw;
        }
      }
    }
    return port;
  }

  const socket_context& context_;
  std::string address_;
  tcp::reception arrivals_;
  std::list<socket_acceptor> acceptors_;
  look_up_handle looking_up_;
};

} // namespace

std::unique_ptr<tcp::listener> listen_on_ip(const socket_context& context,
                                            const std::string& address, tcp::reception arrivals) {
  return std::make_unique<ip_listener>(context, address, std::move(arrivals));
}

} // namespace colloquy::detail
