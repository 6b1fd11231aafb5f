// Roles that may crash, in the situations that a network adds.

#include "pair.hpp"

#include <colloquy/testing.hpp>

#include <array>
#include <vector>

namespace crash_tests {

using namespace pair_tests;
using cq::may_crash;
using cq::or_crash;

struct Text {
  std::string words;
};

// A asks B and C. B answers A, and then tells C.
struct Poll : protocol<roles<A, may_crash<B>, may_crash<C>>, msg<A, roles<B, C>, Ping>,
                       or_crash<msg<B, A, Pong>, msg<B, C, Pong>, msg<C, A, Pong>>> {};

// The role that connects may crash. It tells B, and then C.
struct Tell : protocol<roles<may_crash<A>, B, C>, or_crash<msg<A, B, Ping>, msg<A, C, Ping>>> {};

struct Post : protocol<roles<may_crash<A>, B>, or_crash<msg<A, B, Text>>> {};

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
template <class P> struct scene {
  void run(std::uint64_t seed = 1) {
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      add<A>(net, 0);
      add<B>(net, 1);
      add<C>(net, 2);
      for (const incident& each : incidents) {
        net.cause(each);
      }
    });
    REQUIRE(went.problem == "");
  }

  template <class Role> void add(cluster& net, std::size_t index) {
    cq::tcp::config settings = deployed();
    settings.setup_timeout = 1s;
    settings.peer_timeout = 4s;
    if (!absent.at(index)) {
      net.add(std::string{cq::role_name<Role>}, settings, [this, index](node& own) {
        return note_ending(take_part<P, Role>(own, seen.at(index), ways.at(index)), seen.at(index));
      });
    }
  }

  std::array<habit, 3> ways{};
  std::array<bool, 3> absent{};
  std::vector<incident> incidents;
  std::array<report, 3> seen{};
  report& a = seen[0];
  report& b = seen[1];
  report& c = seen[2];
};

using Catch::Matchers::Contains;

TEST_CASE("roles that do not join in time crash, and cost that time once") {
  scene<Poll> one;
  one.absent[1] = true;
  one.run();
  CHECK((one.a.told.ok && one.c.told.ok));
  CHECK_THAT(one.a.heard.at(0), Contains("lost B: B did not join within 1 s"));
  CHECK(one.a.heard.at(1) == "Pong");
  CHECK(one.c.heard.at(1) == one.a.heard.at(0));

  scene<Poll> two;
  two.absent = {false, true, true};
  two.run();
  CHECK(two.a.told.ok);
  CHECK(two.a.at < 1100ms);
}

struct Table
    : protocol<roles<may_crash<A>, B, may_crash<D>>, or_crash<msg<A, B, Ping>, msg<D, B, Ping>>> {};

cq::task<> come_alone(node& own, report& seen) {
  co_await follow(co_await own.join<Table, A>("key"), seen, 0ms);
}

TEST_CASE("a meeting begins without the marked guests that do not come") {
  report a;
  report b;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("A", deployed(), [&](node& own) { return note_ending(come_alone(own, a), a); });
    net.add("B", deployed(),
            [&](node& own) { return note_ending(take_part<Table, B>(own, b, {}), b); });
  });
  CHECK(went.problem == "");
  CHECK((a.told.ok && b.told.ok));
  CHECK(b.heard ==
        std::vector<std::string>{"Ping", "session Table lost D: D did not join within 30 s"});
}

TEST_CASE("a frozen role that wakes is evicted, and is not heard") {
  // Before and after its connections have been given up.
  for (const bool has_timeout : {true, false}) {
    scene<Poll> frozen;
    frozen.ways[1].pause = 200ms;
    if (has_timeout) {
      frozen.ways[0].limits.timeout<B, A>(150ms);
    }
    frozen.incidents = {{mishap::freeze, "B", "", 100ms, has_timeout ? 1s : 10s}};
    frozen.run();
    CHECK((frozen.a.told.ok && frozen.c.told.ok));
    CHECK(frozen.a.at < (has_timeout ? 200ms : 5s));
    CHECK_THAT(frozen.c.heard.at(1), Contains("lost B"));
    check_killed(frozen.b.told, errc::evicted, "B");
  }
}

TEST_CASE("a role that one peer cannot hear is not heard by the other") {
  scene<Poll> parted;
  parted.ways[1].pause = 300ms;
  parted.ways[0].limits.timeout<B, A>(150ms);
  parted.incidents = {{mishap::one_way, "B", "A", 100ms}};
  parted.run();
  CHECK((parted.a.told.ok && parted.c.told.ok));
  CHECK(parted.c.heard.at(1) == parted.a.heard.at(0));
  check_killed(parted.b.told, errc::evicted, "B");
}

TEST_CASE("a frozen hearer holds a verdict up for no more than the timeout") {
  scene<Poll> both;
  both.ways[1].pause = 200ms;
  both.ways[0].limits.timeout(150ms);
  both.incidents = {{mishap::freeze, "B", "", 100ms, 2s}, {mishap::freeze, "C", "", 100ms, 2s}};
  both.run();
  CHECK(both.a.told.ok);
  CHECK(both.a.at < 350ms);
  CHECK_THAT(both.a.heard.at(1), Contains("C did not answer for 150 ms"));
}

TEST_CASE("the others go on when the role that connected dies") {
  scene<Tell> dead;
  dead.ways[0].pause = 200ms;
  dead.incidents = {{mishap::crash, "A", "", 100ms}};
  dead.run();
  CHECK((dead.b.told.ok && dead.c.told.ok));
  CHECK_THAT(dead.b.heard.at(0), Contains("A was disconnected"));
  CHECK(dead.c.heard == dead.b.heard);
}

TEST_CASE("a lost message kills only if a later one has arrived") {
  for (const bool loses_first : {true, false}) {
    scene<Tell> dying;
    dying.ways[0].pause = 200ms;
    dying.incidents = {{mishap::one_way, "A", loses_first ? "B" : "C", 100ms},
                       {mishap::power_cut, "A", "", 300ms}};
    dying.run();
    if (loses_first) {
      CHECK_THAT(dying.b.told.what, Contains("A crashed, and B has lost a message"));
      CHECK(dying.b.heard.empty());
      check_killed(dying.c.told, errc::disconnected, "A");
    } else {
      CHECK((dying.b.told.ok && dying.c.told.ok));
      CHECK(dying.b.heard.at(0) == "Ping");
      CHECK_THAT(dying.c.heard.at(0), Contains("lost A"));
    }
  }
}

TEST_CASE("the death of a reliable role kills the marked ones") {
  scene<Poll> dead;
  dead.ways[1].pause = 200ms;
  dead.incidents = {{mishap::crash, "A", "", 100ms}};
  dead.run();
  check_killed(dead.b.told, errc::disconnected, "A");
  check_killed(dead.c.told, errc::disconnected, "A");
}

cq::task<> post_too_much(node& own) {
  auto s = co_await own.connect<Post, A>();
  Text text{std::string(5000, 'x')};
  (void)co_await std::move(s).send(cq::take(text)).close();
}

cq::task<> post_and_go(node& own) {
  auto s = co_await own.connect<Post, A>();
  Text text{std::string(4'000'000, 'x')};
  auto ended = co_await std::move(s).send(cq::take(text));
  std::move(ended).cancel();
}

TEST_CASE("a node that stops sends the last message of its crashed role, if it has the time") {
  const bool has_time = GENERATE(true, false);
  report b;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.linger = has_time ? 20'000ms : 1ms;
    net.add("A", settings, post_and_go);
    net.add("B", deployed(),
            [&](node& own) { return note_ending(take_part<Post, B>(own, b, {}), b); });
  });
  CHECK(went.problem == "");
  CHECK(b.told.ok);
  CHECK_THAT(b.heard.at(0), Contains(has_time ? "Text" : "A cancelled it"));
}

TEST_CASE("a message that is too large crashes its sender") {
  ending_seen a;
  report b;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.limits.message_size = 1024;
    net.add("A", settings, [&](node& own) { return note_ending(post_too_much(own), a); });
    net.add("B", settings,
            [&](node& own) { return note_ending(take_part<Post, B>(own, b, {}), b); });
  });
  CHECK(went.problem == "");
  check_killed(a.told, errc::evicted, "A");
  CHECK(b.told.ok);
  CHECK_THAT(b.heard.at(0), Contains("A could not send Text to B"));
}

namespace newer {
struct Post
    : protocol<roles<may_crash<A>, B>, choice<A, msg<A, B, Ping>, or_crash<msg<A, B, Text>>>> {};
} // namespace newer

namespace unmarked {
struct Post : protocol<roles<A, B>, msg<A, B, Text>> {};
} // namespace unmarked

template <class Called, class Served> void post_between_versions(report& a, report& b) {
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("A", deployed(),
            [&](node& own) { return note_ending(take_part<Called, A>(own, a, {.pause = 1s}), a); });
    net.add_server("B", deployed(), [&](node& own) {
      return note_ending(take_part<Served, B>(own, b, {.limits = cq::options{}.timeout(100ms)}), b);
    });
  });
  REQUIRE(went.problem == "");
}

TEST_CASE("versions work together through a crash, if they mark the same roles") {
  report a;
  report b;
  post_between_versions<Post, newer::Post>(a, b);
  CHECK(b.told.ok);
  check_killed(a.told, errc::evicted, "A");

  post_between_versions<unmarked::Post, Post>(a, b);
  CHECK(a.told.code == errc::handshake_failed);
  CHECK_THAT(a.told.what, Contains("the role A may crash in only one version"));
}

} // namespace crash_tests
