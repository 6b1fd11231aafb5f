// The workloads on asio::experimental::channel and asio::awaitable, on one thread.

#include <workloads.hpp>

#include <utility> // Asio 1.22 uses std::exchange without including this

#include <asio/co_spawn.hpp>
#include <asio/detached.hpp>
#include <asio/experimental/channel.hpp>
#include <asio/io_context.hpp>
#include <asio/use_awaitable.hpp>

#include <algorithm>
#include <deque>
#include <string>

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

template <bool Eager> number asio_stream(number count) {
  channels between{2};
  number total = 0;
  const auto role = [&](std::size_t i) -> asio::awaitable<void> {
    channel& numbers = between(0, 1);
    for (number next = 1, n = 0; next <= count; ++next) {
      if (i == 0) {
        SEND(numbers, next)
      } else {
        RECEIVE(numbers, n)
        total += n;
      }
    }
  };
  between.run(role);
  return total;
}

/// One string goes to and fro. Returns how often it came back whole.
number asio_echo(number rounds) {
  using text_channel = asio::experimental::channel<void(std::error_code, std::string)>;
  asio::io_context context{1};
  text_channel there{context, 64};
  text_channel back{context, 64};
  number whole = 0;
  const auto ask = [&]() -> asio::awaitable<void> {
    std::string ball(echo_length, 'x');
    for (number i = 0; i < rounds; ++i) {
      co_await there.async_send(std::error_code{}, std::move(ball), asio::use_awaitable);
      ball = co_await back.async_receive(asio::use_awaitable);
      whole += ball.size() == echo_length ? 1 : 0;
    }
  };
  const auto answer = [&]() -> asio::awaitable<void> {
    for (number i = 0; i < rounds; ++i) {
      std::string ball = co_await there.async_receive(asio::use_awaitable);
      co_await back.async_send(std::error_code{}, std::move(ball), asio::use_awaitable);
    }
  };
  asio::co_spawn(context, ask(), asio::detached);
  asio::co_spawn(context, answer(), asio::detached);
  context.run();
  return whole;
}

/// Runs `sessions` one after another on one context. Each is a ring that goes one way, or `rounds`
/// round trips if that is not 0.
number asio_sessions(number sessions, number rounds) {
  constexpr bool Eager = false; // NOLINT(readability-identifier-naming): for the macros
  asio::io_context context{1};
  number total = 0;
  const auto role = [&](channel* in, channel* out, bool first) -> asio::awaitable<void> {
    number n = rounds == 0 ? 1 : 0;
    for (number round = 0; round < std::max<number>(rounds, 1); ++round) {
      if (first) {
        SEND(*out, n)
      }
      if (in != nullptr) {
        RECEIVE(*in, n)
      }
      if (!first && out != nullptr) {
        SEND(*out, rounds == 0 ? n : n + 1)
      }
    }
    total += (rounds == 0 ? out == nullptr : first) ? n : 0;
  };
  for (number i = 0; i < sessions; ++i) {
    channel one{context, 64};
    channel two{context, 64};
    asio::co_spawn(context, role(rounds == 0 ? nullptr : &two, &one, true), asio::detached);
    asio::co_spawn(context, role(&one, &two, false), asio::detached);
    if (rounds == 0) {
      asio::co_spawn(context, role(&two, nullptr, false), asio::detached);
    }
    context.run();
    context.restart();
  }
  return total;
}

template <bool Eager, std::size_t... Sizes>
bool register_asio(const std::string& name, std::index_sequence<Sizes...> /*sweep*/) {
  for (const std::size_t roles : {Sizes...}) {
    if (!Eager || roles == 10) {
      ring(roles, name, [roles](number rounds) { return asio_ring<Eager>(roles, rounds, 1); });
      mesh(roles, name, [roles](number rounds) { return asio_mesh<Eager>(roles, rounds); });
    }
  }
  return ping_pong(name, [](number rounds) { return asio_ring<Eager>(2, rounds, 0); }) &&
         stream(name, asio_stream<Eager>);
}

const bool asio_registered =
    register_asio<false>("asio", sweep{}) && register_asio<true>("asio try_send", sweep{}) &&
    set_up("asio", [](number count) { return asio_sessions(count, 0); }) &&
    ping_pong("asio", asio_echo, " of a string") && short_ping_pongs("asio", asio_sessions);

} // namespace
} // namespace bench
