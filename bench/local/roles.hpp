#pragma once

// The workloads as protocols and roles.

#include <number.hpp>

#include <colloquy/colloquy.hpp>

#include <array>
#include <cstddef>
#include <numeric>
#include <tuple>
#include <type_traits>
#include <utility>

namespace bench {

namespace cq = colloquy;

template <std::size_t> struct Node;
struct Ping {
  number n;
};
struct Pong {
  number n;
};
struct Stop {};

inline cq::thread_pool& one_worker() {
  static cq::thread_pool pool{1};
  return pool;
}

inline cq::options with_timeouts() {
  return cq::options{}
      .timeout(std::chrono::seconds{10})
      .timeout<Node<0>, Node<1>>(std::chrono::seconds{5})
      .deadline(std::chrono::minutes{1});
}

/// Opens `P`, plays each of its roles with `play`, and adds up their results.
template <class P, class Play> number play_all(const cq::options& limits, Play play) {
  const auto results =
      std::apply([&](auto... endpoints) { return one_worker().run(play(std::move(endpoints))...); },
                 cq::open<P>(limits));
  return std::apply([](auto... each) { return (each + ...); }, results);
}

template <std::size_t... Is>
cq::protocol<cq::roles<Node<0>, Node<Is + 1>...>,
             cq::rec<"round", cq::choice<Node<0>,
                                         cq::seq<cq::msg<Node<Is>, Node<Is + 1>, Ping>...,
                                                 cq::msg<Node<sizeof...(Is) - Is>,
                                                         Node<sizeof...(Is) - Is - 1>, Pong>...,
                                                 cq::again<"round">>,
                                         cq::seq<cq::msg<Node<Is>, Node<Is + 1>, Stop>...>>>>
    ring_protocol(std::index_sequence<Is...>);

/// With two roles, this is ping-pong.
template <std::size_t N> struct Ring : decltype(ring_protocol(std::make_index_sequence<N - 1>{})){};

/// `step` is what the first role adds on each round, besides what the others do.
template <std::size_t N>
cq::role<number> ring_role(cq::endpoint<Ring<N>, Node<0>> s, number rounds, number step) {
  Pong pong{0};
  for (number i = 0; i < rounds; ++i) {
    s = co_await std::move(s).template send<Ping>(pong.n + step).recv(pong);
  }
  co_return co_await std::move(s).template send<Stop>().close(pong.n);
}

template <std::size_t N, std::size_t I>
  requires(I > 0)
cq::role<number> ring_role(cq::endpoint<Ring<N>, Node<I>> s, number /*rounds*/, number /*step*/) {
  for (;;) {
    auto arrived = co_await std::move(s).offer();
    if (arrived.template is<Stop>()) {
      if constexpr (I + 1 == N) {
        co_return co_await arrived.template take<Stop>().next.close(number{0});
      } else {
        co_return co_await arrived.template take<Stop>().next.template send<Stop>().close(
            number{0});
      }
    }
    auto [ping, next] = arrived.template take<Ping>();
    if constexpr (I + 1 == N) {
      s = co_await std::move(next).template send<Pong>(ping.n + 1);
    } else {
      auto [pong, back] = co_await std::move(next).template send<Ping>(ping.n + 1).recv();
      s = co_await std::move(back).template send<Pong>(pong.n + 1);
    }
  }
}

template <std::size_t N>
number run_ring(number rounds, number step, const cq::options& limits = {}) {
  return play_all<Ring<N>>(limits, [&](auto s) { return ring_role(std::move(s), rounds, step); });
}

struct Stream
    : cq::protocol<
          cq::roles<Node<0>, Node<1>>,
          cq::rec<"next",
                  cq::choice<Node<0>, cq::seq<cq::msg<Node<0>, Node<1>, Ping>, cq::again<"next">>,
                             cq::msg<Node<0>, Node<1>, Stop>>>> {};

inline cq::role<number> stream_role(cq::endpoint<Stream, Node<0>> s, number count) {
  for (number n = 1; n <= count; ++n) {
    s = co_await std::move(s).send<Ping>(n);
  }
  co_return co_await std::move(s).send<Stop>().close(number{0});
}

inline cq::role<number> stream_role(cq::endpoint<Stream, Node<1>> s, number /*count*/) {
  for (number total = 0;;) {
    auto arrived = co_await std::move(s).offer();
    if (arrived.is<Stop>()) {
      co_return co_await arrived.take<Stop>().next.close(total);
    }
    auto [ping, next] = arrived.take<Ping>();
    total += ping.n;
    s = std::move(next);
  }
}

inline number run_stream(number count, const cq::options& limits = {}) {
  return play_all<Stream>(limits, [&](auto s) { return stream_role(std::move(s), count); });
}

struct Pass : cq::protocol<cq::roles<Node<0>, Node<1>, Node<2>>, cq::msg<Node<0>, Node<1>, Ping>,
                           cq::msg<Node<1>, Node<2>, Ping>> {};

inline cq::role<> pass_first(cq::endpoint<Pass, Node<0>> s) {
  co_return co_await std::move(s).send<Ping>(1).close();
}

inline cq::role<> pass_on(cq::endpoint<Pass, Node<1>> s) {
  auto [ping, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).send(ping).close();
}

inline cq::role<number> pass_last(cq::endpoint<Pass, Node<2>> s) {
  auto [ping, end] = co_await std::move(s).recv();
  co_return co_await std::move(end).close(ping.n);
}

inline cq::task<number> set_ups(number count) {
  number total = 0;
  for (number i = 0; i < count; ++i) {
    auto [a, b, c] = cq::open<Pass>();
    total += std::get<2>(
        co_await cq::all(pass_first(std::move(a)), pass_on(std::move(b)), pass_last(std::move(c))));
  }
  co_return total;
}

inline number run_set_ups(number count) { return std::get<0>(one_worker().run(set_ups(count))); }

template <std::size_t I, std::size_t... Js>
using mesh_row = cq::seq<std::conditional_t<
    (I < Js), cq::seq<cq::msg<Node<I>, Node<Js>, Ping>, cq::msg<Node<Js>, Node<I>, Pong>>,
    cq::seq<>>...>;

template <std::size_t... Is>
cq::protocol<
    cq::roles<Node<0>, Node<Is + 1>...>,
    cq::rec<"round", cq::choice<Node<0>,
                                cq::seq<mesh_row<0, (Is + 1)...>, mesh_row<Is + 1, (Is + 1)...>...,
                                        cq::again<"round">>,
                                cq::msg<Node<0>, cq::roles<Node<Is + 1>...>, Stop>>>>
    mesh_protocol(std::index_sequence<Is...>);

template <std::size_t N> struct Mesh : decltype(mesh_protocol(std::make_index_sequence<N - 1>{})){};

/// Where a role of a mesh keeps the messages of one round.
template <std::size_t N> struct mesh_inbox {
  std::array<Ping, N> pings{};
  std::array<Pong, N> pongs{};

  [[nodiscard]] number sum(std::size_t role) const {
    number total = 0;
    for (std::size_t peer = 0; peer < N; ++peer) {
      total += peer < role ? pings[peer].n : pongs[peer].n;
    }
    return total;
  }
};

/// Chains role `I`'s exchanges with the roles from `J` on.
template <std::size_t I, std::size_t J, std::size_t N, class Steps>
auto mesh_round(Steps so_far, mesh_inbox<N>& inbox) {
  if constexpr (J == N) {
    return so_far;
  } else if constexpr (J == I) {
    return mesh_round<I, J + 1>(std::move(so_far), inbox);
  } else if constexpr (J < I) {
    return mesh_round<I, J + 1>(std::move(so_far).recv(inbox.pings[J]).template send<Pong>(1),
                                inbox);
  } else {
    return mesh_round<I, J + 1>(std::move(so_far).template send<Ping>(1).recv(inbox.pongs[J]),
                                inbox);
  }
}

template <std::size_t N, std::size_t I>
cq::role<number> mesh_role(cq::endpoint<Mesh<N>, Node<I>> s, [[maybe_unused]] number rounds) {
  mesh_inbox<N> inbox;
  number total = 0;
  if constexpr (I == 0) {
    for (number i = 0; i < rounds; ++i) {
      s = co_await mesh_round<0, 1>(std::move(s), inbox);
      total += inbox.sum(I);
    }
    co_return co_await std::move(s).template send<Stop>().close(total);
  } else {
    for (;;) {
      auto arrived = co_await std::move(s).offer();
      if (arrived.template is<Stop>()) {
        co_return co_await arrived.template take<Stop>().next.close(total);
      }
      auto [ping, next] = arrived.template take<Ping>();
      inbox.pings[0] = ping;
      s = co_await mesh_round<I, 1>(std::move(next).template send<Pong>(1), inbox);
      total += inbox.sum(I);
    }
  }
}

template <std::size_t N> number run_mesh(number rounds, const cq::options& limits = {}) {
  return play_all<Mesh<N>>(limits, [&](auto s) { return mesh_role(std::move(s), rounds); });
}

} // namespace bench
