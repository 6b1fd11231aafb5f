// Roles that may crash, in the situations that a network adds.

#include "crash_scene.hpp"

namespace crash_tests {

struct Text {
  std::string words;
};

// The role that connects may crash. It tells B, and then C.
struct Tell : protocol<roles<may_crash<A>, B, C>, or_crash<msg<A, B, Ping>, msg<A, C, Ping>>> {};

struct Post : protocol<roles<may_crash<A>, B>, or_crash<msg<A, B, Text>>> {};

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

struct Round
    : protocol<roles<A, may_crash<B>, may_crash<C>, may_crash<D>>,
               or_crash<msg<B, A, Pong>, msg<B, C, Pong>, msg<C, D, Pong>, msg<D, A, Pong>>> {};

TEST_CASE("a hearer that is fenced later has the whole timeout to answer") {
  // B is suspected at 150 ms, and C never answers. A finds C gone at 250 ms, and fences D.
  scene<Round, 4> late;
  late.ways[1].pause = 200ms;
  late.ways[0].limits.timeout<B, A>(150ms);
  late.incidents = {{mishap::freeze, "C", "", 100ms, 2s},
                    {mishap::freeze, "D", "", 240ms, 100ms},
                    {mishap::crash, "C", "", 250ms}};
  late.run();
  CHECK((late.a.told.ok && late.seen[3].told.ok));
  CHECK(late.a.heard.at(1) == "Pong");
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

struct Feed : protocol<roles<A, may_crash<D>, B>, msg<B, D, Text>, msg<A, D, Ping>> {};

cq::task<> leave_while_fed(node& own, report& seen, moment after) {
  auto [a, d] = co_await own.connect<Feed, A, D>();
  co_await cq::sleep(after);
  std::move(d).cancel();
  co_await follow(std::move(a), seen, 1s);
}

cq::task<> feed(node& own) {
  auto s = co_await own.accept<Feed, B>();
  Text text{std::string(4'000'000, 'x')};
  (void)co_await std::move(s).send(cq::take(text)).close();
}

TEST_CASE("a long message is given up when its receiver crashes") {
  const moment after = GENERATE(0ms, 1ms, 2ms, 5ms);
  report a;
  ending_seen b;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("A", deployed(),
            [&](node& own) { return note_ending(leave_while_fed(own, a, after), a); });
    net.add("B", deployed(), [&](node& own) { return note_ending(feed(own), b); });
  });
  CHECK(went.problem == "");
  CHECK(a.told.what == "");
  CHECK(b.told.ok);
}

struct Pair
    : protocol<roles<may_crash<A>, may_crash<D>, B>, or_crash<msg<A, B, Text>, msg<D, B, Ping>>> {};

cq::task<> post_too_much_beside_another(node& own) {
  auto [a, d] = co_await own.connect<Pair, A, D>();
  Text text{std::string(5000, 'x')};
  [[maybe_unused]] const auto ended = co_await std::move(a).send(cq::take(text));
  (void)co_await std::move(d).send<Ping>().close();
}

TEST_CASE("a message that is too large does not crash its sender's neighbour") {
  report b;
  report d;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.limits.message_size = 1024;
    net.add("A", settings,
            [&](node& own) { return note_ending(post_too_much_beside_another(own), d); });
    net.add("B", settings,
            [&](node& own) { return note_ending(take_part<Pair, B>(own, b, {}), b); });
  });
  CHECK(went.problem == "");
  CHECK(d.told.what == "");
  CHECK(b.heard.at(1) == "Ping");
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
