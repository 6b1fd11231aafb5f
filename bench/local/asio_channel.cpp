// The workloads on asio::experimental::channel and asio::awaitable, on one thread.

#include <workloads.hpp>

#include <utility> // Asio 1.22 uses std::exchange without including this

#include <asio/co_spawn.hpp>
#include <asio/detached.hpp>
#include <asio/experimental/channel.hpp>
#include <asio/io_context.hpp>
#include <asio/use_awaitable.hpp>

#include <deque>

namespace bench {
namespace {

using channel = asio::experimental::channel<void(std::error_code, number)>;

/// A channel for each ordered pair of roles.
class channels {
public:
  explicit channels(std::size_t roles) : roles_{roles} {
    for (std::size_t i = 0; i < roles * roles; ++i) {
      all_.emplace_back(context_, 64);
    }
  }

  channel& operator()(std::size_t from, std::size_t to) { return all_[(from * roles_) + to]; }

  template <class Role> void run(Role role) {
    for (std::size_t i = 0; i < roles_; ++i) {
      asio::co_spawn(context_, role(i), asio::detached);
    }
    context_.run();
  }

private:
  asio::io_context context_{1};
  std::size_t roles_;
  std::deque<channel> all_;
};

// Macros, because a helper coroutine would cost this contender a frame for each message.
#define SEND(to, value)                                                                            \
  if (!Eager || !(to).try_send(std::error_code{}, value)) {                                        \
    co_await (to).async_send(std::error_code{}, value, asio::use_awaitable);                       \
  }
#define RECEIVE(from, into)                                                                        \
  if (!Eager || !(from).try_receive([&](std::error_code, number got) { (into) = got; })) {         \
    (into) = co_await (from).async_receive(asio::use_awaitable);                                   \
  }

/// `Eager` tries `try_send` and `try_receive` first.
template <bool Eager> number asio_ring(std::size_t roles, number rounds, number step) {
  channels between{roles};
  number result = 0;
  const auto role = [&](std::size_t i) -> asio::awaitable<void> {
    number n = 0;
    for (number round = 0; round < rounds; ++round) {
      if (i > 0) {
        RECEIVE(between(i - 1, i), n)
      }
      if (i + 1 < roles) {
        n += i == 0 ? step : 1;
        SEND(between(i, i + 1), n)
        RECEIVE(between(i + 1, i), n)
      }
      if (i > 0) {
        SEND(between(i, i - 1), n + 1)
      }
    }
    result += i == 0 ? n : 0;
  };
  between.run(role);
  return result;
}

template <bool Eager> number asio_mesh(std::size_t roles, number rounds) {
  channels between{roles};
  number total = 0;
  const auto role = [&](std::size_t i) -> asio::awaitable<void> {
    number n = 0;
    for (number round = 0; round < rounds; ++round) {
      for (std::size_t peer = 0; peer < i; ++peer) {
        RECEIVE(between(peer, i), n)
        SEND(between(i, peer), number{1})
        total += n;
      }
      for (std::size_t peer = i + 1; peer < roles; ++peer) {
        SEND(between(i, peer), number{1})
        RECEIVE(between(peer, i), n)
        total += n;
      }
    }
  };
  between.run(role);
  return total;
}

template <bool Eager> bool register_asio(const std::string& name) {
  return ping_pong(name, [](number rounds) { return asio_ring<Eager>(2, rounds, 0); }) &&
         ring(10, name, [](number rounds) { return asio_ring<Eager>(10, rounds, 1); }) &&
         mesh(10, name, [](number rounds) { return asio_mesh<Eager>(10, rounds); });
}

const bool asio_registered = register_asio<false>("asio") && register_asio<true>("asio try_send");

} // namespace
} // namespace bench
