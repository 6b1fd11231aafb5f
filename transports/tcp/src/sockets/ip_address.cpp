#include "ip_address.hpp"

#include <config/address.hpp>
#include <config/config_keys.hpp>
#include <runtime/post.hpp>

#include <netdb.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <memory>
#include <system_error>
#include <thread>
#include <utility>

namespace colloquy::detail {
namespace {

resolution look_up(const host_and_port& wanted, int flags) {
  addrinfo hints{};
  hints.ai_flags = flags | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  const int error =
      getaddrinfo(wanted.host.c_str(), std::to_string(wanted.port).c_str(), &hints, &first);
  if (error != 0) {
    return {{}, error == EAI_SYSTEM ? std::system_category().message(errno) : gai_strerror(error)};
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned{first, &freeaddrinfo};
  resolution result;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    ip_address next{.size = each->ai_addrlen};
    std::memcpy(next.raw(), each->ai_addr, each->ai_addrlen);
    if (std::ranges::find(result.found, next) == result.found.end()) {
      result.found.push_back(next);
    }
  }
  return result;
}

std::pair<std::string, std::string> spell(const ip_address& address) {
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  getnameinfo(address.raw(), address.size, host.data(), NI_MAXHOST, port.data(), NI_MAXSERV,
              NI_NUMERICHOST | NI_NUMERICSERV);
  return {host.data(), port.data()};
}

} // namespace

bool ip_address::is_loopback() const noexcept {
  if (storage.ss_family == AF_INET) {
    return ntohl(reinterpret_cast<const sockaddr_in*>(raw())->sin_addr.s_addr) >> 24U ==
           IN_LOOPBACKNET;
  }
  return std::memcmp(&reinterpret_cast<const sockaddr_in6*>(raw())->sin6_addr, &in6addr_loopback,
                     sizeof in6addr_loopback) == 0;
}

std::string ip_address::host() const { return spell(*this).first; }

// Both families have the port in the same place.
std::uint16_t ip_address::port() const noexcept {
  return ntohs(reinterpret_cast<const sockaddr_in*>(raw())->sin_port);
}
void ip_address::set_port(std::uint16_t port) noexcept {
  reinterpret_cast<sockaddr_in*>(raw())->sin_port = htons(port);
}

std::string ip_address::host_and_port() const {
  const auto [name, port] = spell(*this);
  return (storage.ss_family == AF_INET6 ? "[" + name + "]" : name) + ":" + port;
}

bool operator==(const ip_address& a, const ip_address& b) noexcept {
  return a.size == b.size && std::memcmp(a.raw(), b.raw(), a.size) == 0;
}

std::string resolution::objection(const tcp::config& settings) const {
  const auto open = std::ranges::find_if_not(found, &ip_address::is_loopback);
  return open == found.end() || uses_tls(settings) || settings.allow_plaintext
             ? ""
             : open->host() +
                   " is not a loopback address; configure [tls], or set allow_plaintext = true";
}

resolution read_numeric(const std::string& address) {
  return look_up(split_address(address), AI_NUMERICHOST);
}

look_up_handle resolve(worker& home, const std::string& address,
                       std::function<void(resolution)> done) {
  auto pending_look_up = std::make_shared<std::function<void(resolution)>>(std::move(done));
  const auto report = [&home, weak = std::weak_ptr{pending_look_up}](resolution result) {
    post(home, [weak, result = std::move(result)] {
      if (const auto wanted = weak.lock()) {
        (*wanted)(result);
      }
    });
  };
  const host_and_port wanted = split_address(address);
  if (resolution numeric = look_up(wanted, AI_NUMERICHOST); !numeric.found.empty()) {
    report(std::move(numeric));
    return pending_look_up;
  }
  // The look-up gets a detached thread, because a name server that does not answer can block it for
  // a long time, and the end of the node must not wait for that.
  home.retain();
  try {
    std::thread{[&home, wanted, report] {
      report(look_up(wanted, 0));
      home.release();
    }}.detach();
  } catch (const std::system_error& no_thread) {
    report({{}, no_thread.what()});
    home.release();
  }
  return pending_look_up;
}

} // namespace colloquy::detail
