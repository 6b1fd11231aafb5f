#pragma once

// Ping-pong and the stream in the other ways in which people write roles.

#include "roles.hpp"

#include <string>

namespace bench {

using Asking = cq::endpoint<Ring<2>, Node<0>>;
using Answering = cq::endpoint<Ring<2>, Node<1>>;

inline cq::role<number> asking_in_two_awaits(Asking s, number rounds) {
  number last = 0;
  for (number i = 0; i < rounds; ++i) {
    auto sent = co_await std::move(s).send<Ping>(last);
    auto [pong, next] = co_await std::move(sent).recv();
    last = pong.n;
    s = std::move(next);
  }
  co_return co_await std::move(s).send<Stop>().close(last);
}

inline cq::role<number> serving(Answering s) {
  co_return co_await std::move(s).serve(
      [](Ping ping, auto next) { return std::move(next).template send<Pong>(ping.n + 1); },
      [](Stop, auto end) { return std::move(end).close(number{0}); });
}

inline cq::role<number> serving_with_a_task(Answering s) {
  co_return co_await std::move(s).serve(
      [](Ping ping, Answering::after<Ping> next) -> cq::task<Answering> {
        co_return co_await std::move(next).send<Pong>(ping.n + 1);
      },
      [](Stop, auto end) { return std::move(end).close(number{0}); });
}

/// Runs the two roles of `P` and adds up their results.
template <class P, class First, class Second> number play_pair(First first, Second second) {
  auto [a, b] = cq::open<P>();
  const auto [one, other] = one_worker().run(first(std::move(a)), second(std::move(b)));
  return one + other;
}

inline number run_in_two_awaits(number rounds) {
  return play_pair<Ring<2>>([&](Asking s) { return asking_in_two_awaits(std::move(s), rounds); },
                            [](Answering s) { return ring_role(std::move(s), 0, 0); });
}

template <cq::role<number> (&Answer)(Answering)> number run_served(number rounds) {
  return play_pair<Ring<2>>([&](Asking s) { return ring_role(std::move(s), rounds, 0); }, Answer);
}

inline cq::role<number> serving_a_stream(cq::endpoint<Stream, Node<1>> s) {
  number total = 0;
  co_return co_await std::move(s).serve(
      [&](Ping ping, auto next) {
        total += ping.n;
        return next;
      },
      [&](Stop, auto end) { return std::move(end).close(total); });
}

inline number run_served_stream(number count) {
  return play_pair<Stream>([&](auto s) { return stream_role(std::move(s), count); },
                           serving_a_stream);
}

struct Text {
  std::string text;
};

struct Echo
    : cq::protocol<
          cq::roles<Node<0>, Node<1>>,
          cq::rec<"round", cq::choice<Node<0>,
                                      cq::seq<cq::msg<Node<0>, Node<1>, Text>,
                                              cq::msg<Node<1>, Node<0>, Text>, cq::again<"round">>,
                                      cq::msg<Node<0>, Node<1>, Stop>>>> {};

/// One string goes to and fro. Yields how often it came back whole.
inline cq::role<number> echo_role(cq::endpoint<Echo, Node<0>> s, number rounds) {
  Text ball{std::string(echo_length, 'x')};
  number whole = 0;
  for (number i = 0; i < rounds; ++i) {
    s = co_await std::move(s).send(cq::take(ball)).recv(ball);
    whole += ball.text.size() == echo_length ? 1 : 0;
  }
  co_return co_await std::move(s).send<Stop>().close(whole);
}

inline cq::role<number> echo_role(cq::endpoint<Echo, Node<1>> s, number /*rounds*/) {
  for (;;) {
    auto arrived = co_await std::move(s).offer();
    if (arrived.is<Stop>()) {
      co_return co_await arrived.take<Stop>().next.close(number{0});
    }
    auto [ball, next] = arrived.take<Text>();
    s = co_await std::move(next).send(cq::take(ball));
  }
}

inline number run_echo(number rounds) {
  return play_all<Echo>({}, [&](auto s) { return echo_role(std::move(s), rounds); });
}

} // namespace bench
