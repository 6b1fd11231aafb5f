#include "flavours.hpp"
#include "one_host.hpp"

#include <colloquy/tcp.hpp>
#include <support/scratch.hpp>

#include <array>
#include <chrono>
#include <memory>
#include <optional>
#include <vector>

namespace bench {
namespace {

using namespace std::chrono_literals;

struct A;
struct B;
struct C;
struct Ping {
  number n;
};
struct Pong {
  number n;
};
struct Small {
  std::array<char, small_size> data;
};
struct Large {
  std::vector<char> data;
};
struct Stop {};

// clang-format off
struct Work : cq::protocol<cq::roles<A, B>, cq::rec<"X", cq::choice<A,
    cq::seq<cq::msg<A, B, Ping>, cq::msg<B, A, Pong>, cq::again<"X">>,
    cq::seq<cq::msg<A, B, Small>, cq::again<"X">>,
    cq::seq<cq::msg<A, B, Large>, cq::again<"X">>,
    cq::msg<A, B, Stop>>>> {};

struct Relay : cq::protocol<cq::roles<A, B, C>,
    cq::msg<A, B, Ping>, cq::msg<B, C, Ping>, cq::msg<C, B, Pong>, cq::msg<B, A, Pong>> {};
// clang-format on

/// Answers a ping with the next number, plus the last bytes of the messages since the one before.
cq::role<> work(cq::endpoint<Work, B> s) {
  number total = 0;
  const auto count = [&](const auto& message, cq::endpoint<Work, B> next) {
    total += message.data.back();
    return next;
  };
  co_return co_await std::move(s).serve(
      [&](Ping ping, cq::endpoint<Work, B>::after<Ping> next) {
        return std::move(next).send<Pong>(ping.n + 1 + std::exchange(total, 0));
      },
      [](Stop, cq::endpoint<Work, B>::after<Stop> next) { return std::move(next).close(); }, count);
}

cq::task<number> ask(cq::tcp::node& node, number count) {
  auto s = co_await node.connect<Work, A>();
  Pong pong{0};
  for (number i = 0; i < count; ++i) {
    s = co_await std::move(s).send<Ping>(pong.n).recv(pong);
  }
  co_return (co_await std::move(s).send<Stop>().close(pong.n)).value();
}

template <class Message>
cq::task<number> stream(cq::tcp::node& node, const Message& message, number count) {
  auto s = co_await node.connect<Work, A>();
  for (number i = 0; i < count; ++i) {
    s = co_await std::move(s).send(message);
  }
  auto [pong, next] = co_await std::move(s).template send<Ping>(-1).recv();
  const auto proof = co_await std::move(next).template send<Stop>().close(pong.n);
  co_return proof.value();
}

cq::task<number> stream_small(cq::tcp::node& node) {
  static const Small small = [] {
    Small ones{};
    ones.data.fill(1);
    return ones;
  }();
  return stream(node, small, small_messages);
}

const Large large_ones{std::vector<char>(large_size, 1)};

cq::task<number> stream_large(cq::tcp::node& node) {
  return stream(node, large_ones, large_messages);
}

/// Holds all the sessions open before it uses any.
cq::task<number> crowd(cq::tcp::node& node, number count) {
  std::vector<cq::task<cq::endpoint<Relay, A>>> joining;
  joining.reserve(static_cast<std::size_t>(count));
  for (number i = 0; i < count; ++i) {
    joining.push_back(node.connect<Relay, A>());
  }
  std::vector<cq::role<number>> roles;
  for (auto& joined : co_await cq::all(std::move(joining))) {
    roles.push_back([](cq::endpoint<Relay, A> s) -> cq::role<number> {
      auto [pong, end] = co_await std::move(s).send<Ping>(0).recv();
      co_return co_await std::move(end).close(pong.n);
    }(std::move(joined)));
  }
  number total = 0;
  for (const number each : co_await cq::all(std::move(roles))) {
    total += each;
  }
  co_return total;
}

cq::role<> relay_middle(cq::endpoint<Relay, B> s) {
  auto [ping, asked] = co_await std::move(s).recv();
  auto [pong, answered] = co_await std::move(asked).send(ping).recv();
  co_return co_await std::move(answered).send(pong).close();
}

cq::role<> relay_end(cq::endpoint<Relay, C> s) {
  auto [ping, asked] = co_await std::move(s).recv();
  co_return co_await std::move(asked).send<Pong>(ping.n + 1).close();
}

/// A's node here, and the others' in processes of their own.
class deployed {
public:
  deployed(const flavour& kind, bool polling, bool three) : tls_{kind.tls} {
    shared_.backend = kind.backend;
    shared_.busy_poll = polling ? 1ms : 0ms;
    for (const std::string role : {"A", "B", "C"}) {
      const std::string where = kind.scheme == nullptr
                                    ? address::fresh().text()
                                    : kind.scheme + (sockets_.path / role).string();
      shared_.roles[role] = {where, "", role + ".test", ""};
    }
    if (three) {
      b_.emplace([&] { serve<Relay, B>(relay_middle); }, false);
      c_.emplace([&] { serve<Relay, C>(relay_end); }, false);
    } else {
      b_.emplace([&] { serve<Work, B>(work); }, true);
    }
    pool_.emplace(1);
    node_.emplace(config_of("A"));
    pool_->run(three ? crowd(*node_, 1) : ask(*node_, 1));
  }

  template <class Start> number run(Start start) { return std::get<0>(pool_->run(start(*node_))); }

private:
  [[nodiscard]] cq::tcp::config config_of(std::string_view role) const {
    cq::tcp::config own = shared_;
    if (tls_) {
      own.tls = tls_files_of(role);
    }
    return own;
  }

  template <class P, class Role> void serve(cq::role<> (*play)(cq::endpoint<P, Role>)) const {
    cq::tcp::node node{config_of(cq::role_name<Role>)};
    cq::thread_pool{1}.run(node.serve<P, Role>(play));
  }

  scratch_folder sockets_;
  bool tls_;
  cq::tcp::config shared_;
  std::optional<child> b_;
  std::optional<child> c_;
  std::optional<cq::thread_pool> pool_;
  std::optional<cq::tcp::node> node_;
};

bool register_flavour(const flavour& kind) {
  if (!available(kind)) {
    return false;
  }
  const auto add = [&](const std::string& workload, number items, auto start, bool polling = false,
                       bool three = false) {
    return measure_prepared(workload + "/" + kind.name, items, items, [=] {
      return [=, nodes = std::make_shared<deployed>(kind, polling, three)] {
        return nodes->run(start);
      };
    });
  };
  const auto trips = [](cq::tcp::node& node) { return ask(node, round_trips); };
  return add("TCP round trip", round_trips, trips) &&
         add("TCP round trip, busy polling", round_trips, trips, true) &&
         add("TCP stream of 64 B", small_messages, stream_small) &&
         add("TCP stream of 1 MiB", large_messages, stream_large) &&
         add(
             "TCP crowd of 10000", 10'000, [](cq::tcp::node& node) { return crowd(node, 10'000); },
             false, true);
}

bool register_on_one_host(const char* name, const char* scheme) {
  using one_host::waiting;
  const flavour kind{name, cq::tcp::backend::epoll, false, scheme};
  for (const waiting how : {waiting::blocking, waiting::polling}) {
    const auto add = [&](const std::string& workload, number items, auto start) {
      measure_warm(one_host::name(workload, how, name), items, [=] {
        return [=, nodes = std::make_shared<deployed>(kind, how == waiting::polling, false)] {
          return nodes->run(start);
        };
      });
    };
    const number trips = one_host::round_trips(how);
    add("round trip", trips, [=](cq::tcp::node& node) { return ask(node, trips); });
    add("stream of 64 B", small_messages, stream_small);
    add("stream of 1 MiB", large_messages, stream_large);
  }
  return true;
}

const std::array flavours_registered{
    register_flavour(with_epoll), register_flavour(with_io_uring), register_flavour(with_tls),
    register_on_one_host("colloquy shm", "shm:"), register_on_one_host("colloquy unix", "unix:")};

} // namespace
} // namespace bench
