#pragma once

// The roles, labels and small protocols that many tests use.

#include <support/outcome.hpp>

struct A;
struct B;
struct C;
struct D;

struct Ping {
  int n = 0;
};
struct Pong {
  int n = 0;
};
struct Quit {};

using cq::again;
using cq::announced;
using cq::choice;
using cq::msg;
using cq::par;
using cq::protocol;
using cq::rec;
using cq::roles;
using cq::seq;

struct Once : protocol<roles<A, B>, msg<A, B, Ping>> {};

struct PingPong
    : protocol<
          roles<A, B>,
          rec<"X", choice<A, seq<msg<A, B, Ping>, msg<B, A, Pong>, again<"X">>, msg<A, B, Quit>>>> {
};

struct Stream
    : protocol<roles<A, B>,
               rec<"X", choice<A, seq<msg<A, B, Tracked>, again<"X">>, msg<A, B, Quit>>>> {};

inline cq::role<> send_once(cq::endpoint<Once, A> s, int n) {
  co_return co_await std::move(s).send<Ping>(n).close();
}

inline cq::role<int> receive_once(cq::endpoint<Once, B> s) {
  auto [ping, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).close(ping.n);
}

/// Yields the last answer, which is `rounds`. With `rounds` below zero it never stops.
inline cq::role<int> pinger(cq::endpoint<PingPong, A> s, int rounds) {
  Pong pong;
  for (int i = 0; i != rounds; i += rounds < 0 ? 0 : 1) {
    s = co_await std::move(s).send<Ping>(i).recv(pong);
  }
  co_return co_await std::move(s).send<Quit>().close(pong.n);
}

inline cq::role<> ponger(cq::endpoint<PingPong, B> s) {
  co_return co_await std::move(s).serve(
      [](Ping ping, auto next) { return std::move(next).template send<Pong>(ping.n + 1); },
      [](Quit, auto next) { return std::move(next).close(); });
}

/// Sends 0 up to `count`, and counts the sends that have completed in `sent`.
inline cq::role<> producer(cq::endpoint<Stream, A> s, int count, std::atomic<int>* sent = nullptr) {
  for (int i = 0; i < count; ++i) {
    s = co_await std::move(s).send<Tracked>(i);
    if (sent != nullptr) {
      ++*sent;
    }
  }
  co_return co_await std::move(s).send<Quit>().close();
}

/// Yields how many messages came in order.
inline cq::role<int> consumer(cq::endpoint<Stream, B> s) {
  int in_order = 0;
  co_return co_await std::move(s).serve(
      [&](Tracked item, cq::endpoint<Stream, B> next) {
        in_order += item.value == in_order ? 1 : 0;
        return next;
      },
      [&](Quit, auto next) { return std::move(next).close(in_order); });
}

/// Holds an endpoint and takes no step, until a kill interrupts it.
template <class Endpoint> cq::task<> doze([[maybe_unused]] Endpoint s) { co_await cq::sleep(24h); }
