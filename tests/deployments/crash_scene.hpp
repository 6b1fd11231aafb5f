#pragma once

// Roles that play any protocol with crashes, each on a node of its own, and report what they hear.

#include "pair.hpp"

#include <colloquy/testing.hpp>

#include <array>
#include <vector>

namespace crash_tests {

using namespace pair_tests;
using cq::may_crash;
using cq::or_crash;

// A asks B and C. B answers A, and then tells C.
struct Poll : protocol<roles<A, may_crash<B>, may_crash<C>>, msg<A, roles<B, C>, Ping>,
                       or_crash<msg<B, A, Pong>, msg<B, C, Pong>, msg<C, A, Pong>>> {};

struct report : ending_seen {
  std::vector<std::string> heard; ///< The name of each message, or the cause of a crash.
};

struct habit {
  moment pause{}; ///< Before its first send.
  cq::options limits{};
};

/// Plays whatever is left, with messages that are value-initialised.
template <class P, class Role, int State>
cq::task<> follow(cq::endpoint<P, Role, State> s, report& seen, moment pause) {
  using side = cq::detail::side<P, Role>;
  if constexpr (side::at(State).ended()) {
    (void)co_await std::move(s).close();
  } else if constexpr (side::at(State).receives()) {
    co_await std::move(s).offer([&]<class Message>(Message got, auto next) {
      if constexpr (cq::detail::is_crashed<Message>) {
        seen.heard.emplace_back(got.cause.what());
      } else {
        seen.heard.emplace_back(cq::role_name<Message>);
      }
      return follow(std::move(next), seen, pause);
    });
  } else {
    co_await cq::sleep(pause);
    using label = typename side::template label<side::at(State).moves()[0].act.label>;
    auto next = co_await std::move(s).template send<label>();
    co_await follow(std::move(next), seen, 0ms);
  }
}

template <class P, class Role> cq::task<> take_part(node& own, report& seen, habit ways) {
  auto joining = std::is_same_v<Role, A> ? own.connect<P, Role>(ways.limits)
                                         : own.accept<P, Role>(ways.limits);
  co_await follow(co_await std::move(joining), seen, ways.pause);
}

/// Each role is on a node of its own name, unless it is `absent`.
template <class P, std::size_t Roles = 3> struct scene {
  void run(std::uint64_t seed = 1) {
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      add<A>(net, 0);
      add<B>(net, 1);
      add<C>(net, 2);
      if constexpr (Roles == 4) {
        add<D>(net, 3);
      }
      for (const incident& each : incidents) {
        net.cause(each);
      }
    });
    REQUIRE(went.problem == "");
  }

  template <class Role> void add(cluster& net, std::size_t index) {
    cq::tcp::config settings = deployed();
    settings.roles["D"].address = "fourth:7001";
    settings.setup_timeout = 1s;
    settings.peer_timeout = 4s;
    if (!absent.at(index)) {
      net.add(std::string{cq::role_name<Role>}, settings, [this, index](node& own) {
        return note_ending(take_part<P, Role>(own, seen.at(index), ways.at(index)), seen.at(index));
      });
    }
  }

  std::array<habit, Roles> ways{};
  std::array<bool, Roles> absent{};
  std::vector<incident> incidents;
  std::array<report, Roles> seen{};
  report& a = seen[0];
  report& b = seen[1];
  report& c = seen[2];
};

using Catch::Matchers::Contains;

} // namespace crash_tests
