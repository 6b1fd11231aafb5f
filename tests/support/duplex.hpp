#pragma once

// A protocol with a par, and roles for it.

#include <support/cast.hpp>

template <class From, class To>
using Talk =
    rec<"T",
        choice<From, seq<msg<From, To, Tracked>, again<"T">>, cq::or_crash<msg<From, To, Quit>>>>;

// Each round uses one channel before its par, in it and after it.
struct Duplex
    : protocol<roles<A, B>,
               rec<"R", choice<A, seq<msg<A, B, Ping>, par<Talk<A, B>, Talk<B, A>>, again<"R">>,
                               msg<A, B, Quit>>>> {};
using Leading = cq::endpoint<Duplex, A>;
using Following = cq::endpoint<Duplex, B>;

template <class Strand> cq::task<typename Strand::template after<Quit>> speak(Strand s, int count) {
  for (int i = 0; i < count; ++i) {
    s = co_await std::move(s).template send<Tracked>(i);
  }
  co_return co_await std::move(s).template send<Quit>();
}

template <class Strand>
cq::task<typename Strand::template after<Quit>> hear(Strand s, int& in_order) {
  for (int wanted = 0;; ++wanted) {
    auto next = co_await std::move(s).offer();
    if (next.template is<Quit>()) {
      co_return next.template take<Quit>().next;
    }
    auto [item, more] = next.template take<Tracked>();
    in_order += item.value == wanted ? 1 : 0;
    s = std::move(more);
  }
}

/// Each yields how many messages came in order.
inline cq::role<int> lead(Leading s, int rounds, int count) {
  int in_order = 0;
  for (int round = 0; round < rounds; ++round) {
    auto talking = co_await std::move(s).send<Ping>();
    auto [up, down] = std::move(talking).split();
    s = cq::join(co_await cq::all(speak(std::move(up), count), hear(std::move(down), in_order)));
  }
  co_return co_await std::move(s).send<Quit>().close(in_order);
}

inline cq::role<int> follow(Following s, int count) {
  int in_order = 0;
  for (;;) {
    auto next = co_await std::move(s).offer();
    if (next.is<Quit>()) {
      co_return co_await next.take<Quit>().next.close(in_order);
    }
    auto [up, down] = next.take<Ping>().next.split();
    s = cq::join(co_await cq::all(hear(std::move(up), in_order), speak(std::move(down), count)));
  }
}
