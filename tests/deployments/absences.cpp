// Roles that may crash, and are not there when their session is joined.

#include "crash_scene.hpp"

namespace crash_tests {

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

struct Queue : protocol<roles<A, may_crash<B>, may_crash<C>, D>, msg<A, roles<B, C, D>, Ping>> {};

template <class Role> cq::task<> be_busy(node& own, moment until) {
  (void)co_await own.listen<Role>();
  co_await cq::sleep(until);
  report unread;
  (void)co_await attempt(take_part<Queue, Role>(own, unread, {}));
}

/// A invites B, C and D, and the first two have no seat until then. The time for set-up is 1 s.
void check_that_the_last_is_seated(moment b_until, moment c_until,
                                   const std::vector<incident>& incidents = {}) {
  CAPTURE(b_until.count(), c_until.count());
  report a;
  report d;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.roles["D"].address = "fourth:7001";
    settings.setup_timeout = 1s;
    net.add("A", settings,
            [&](node& own) { return note_ending(take_part<Queue, A>(own, a, {}), a); });
    net.add_server("B", settings, [&](node& own) { return be_busy<B>(own, b_until); });
    net.add_server("C", settings, [&](node& own) { return be_busy<C>(own, c_until); });
    net.add_server("D", settings,
                   [&](node& own) { return note_ending(take_part<Queue, D>(own, d, {}), d); });
    for (const incident& each : incidents) {
      net.cause(each);
    }
  });
  CHECK(went.problem == "");
  CHECK(a.told.what == "");
  CHECK(d.heard == std::vector<std::string>{"Ping"});
}

TEST_CASE("a role that is invited after two busy ones is not blamed for them") {
  check_that_the_last_is_seated(1h, 1h);
}

TEST_CASE("a role has time to answer though the one before it is seated at the last moment") {
  for (moment early = 0ms; early < 8ms; early += 250us) {
    check_that_the_last_is_seated(1s - early, 0ms);
    check_that_the_last_is_seated(1h, 1500ms - early);
  }
}

TEST_CASE("a role that was held back has time to answer though the arbiter has overslept") {
  for (const moment lasts : {700ms, 1200ms, 3000ms}) {
    check_that_the_last_is_seated(1h, 1h, {{mishap::freeze, "A", "", 500ms, lasts}});
  }
}

struct Call : protocol<roles<may_crash<A>, B, may_crash<D>, C>, or_crash<msg<A, B, Ping>>,
                       msg<B, roles<C, D>, Ping>> {};

TEST_CASE("the others go on waiting when the role that connects freezes before it has begun") {
  report a;
  report b;
  report c;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.roles["D"].address = "fourth:7001";
    settings.setup_timeout = 1s;
    net.add("A", settings,
            [&](node& own) { return note_ending(take_part<Call, A>(own, a, {}), a); });
    net.add_server("B", settings,
                   [&](node& own) { return note_ending(take_part<Call, B>(own, b, {}), b); });
    settings.setup_timeout = 900ms;
    net.add_server("C", settings,
                   [&](node& own) { return note_ending(take_part<Call, C>(own, c, {}), c); });
    net.cause({mishap::freeze, "A", "", 500ms, 5s});
  });
  CHECK(went.problem == "");
  CHECK(b.told.code != errc::timeout);
  CHECK(c.told.code != errc::timeout);
}

struct E;
struct F;
struct Doubled : protocol<roles<may_crash<A>, B, may_crash<C>, may_crash<F>, D, E>,
                          or_crash<msg<A, B, Ping>>, msg<B, roles<C, F, D, E>, Ping>> {};

template <class Role> cq::task<> have_no_seat(node& own) {
  (void)co_await own.listen<Role>();
  co_await cq::sleep(1h);
}

cq::task<> play_the_last_two(node& own, report& seen) {
  auto [d, e] = co_await own.accept<Doubled, D, E>();
  co_await cq::all(follow(std::move(d), seen, 0ms), follow(std::move(e), seen, 0ms));
}

TEST_CASE("the role that connects waits anew when a late change of plan makes the arbiter do so") {
  const moment thaw = GENERATE(500ms, 1200ms);
  report a;
  report b;
  report last;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    cq::tcp::config settings = deployed();
    settings.roles["D"].address = settings.roles["E"].address = "fourth:7001";
    settings.roles["F"].address = "fifth:7001";
    settings.setup_timeout = 1s;
    net.add("A", settings,
            [&](node& own) { return note_ending(take_part<Doubled, A>(own, a, {}), a); });
    net.add_server("B", settings,
                   [&](node& own) { return note_ending(take_part<Doubled, B>(own, b, {}), b); });
    net.add_server("C", settings, have_no_seat<C>);
    net.add_server("F", settings, have_no_seat<F>);
    net.add_server("D", settings, [&](node& own) { return play_the_last_two(own, last); });
    net.cause({mishap::freeze, "D", "", 0ms, thaw});
  });
  CHECK(went.problem == "");
  CHECK(a.told.what == "");
  CHECK(last.heard == std::vector<std::string>{"Ping", "Ping"});
}

struct Party : protocol<roles<may_crash<A>, B, may_crash<D>, may_crash<E>>,
                        or_crash<msg<A, B, Ping>, msg<D, B, Ping>, msg<E, B, Ping>>> {};

template <class Role> cq::task<> come(node& own, report& seen) {
  co_await follow(co_await own.join<Party, Role>("key"), seen, 0ms);
}

cq::task<> come_and_give_up(node& own, report& seen, moment patience) {
  (void)co_await cq::race(come<A>(own, seen), cq::sleep(patience));
  co_await cq::sleep(1h);
}

/// A and D come to B, and E does not. The time for set-up is 1 s.
struct party {
  void run(const std::vector<incident>& incidents) {
    const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
      cq::tcp::config settings = deployed();
      settings.setup_timeout = 1s;
      settings.peer_timeout = 4s;
      net.add_server("A", settings, [&](node& own) { return come_and_give_up(own, a, a_stays); });
      net.add_server("D", settings, [&](node& own) { return note_ending(come<D>(own, d), d); });
      net.add("B", settings, [&](node& own) { return note_ending(host(own), b); });
      for (const incident& each : incidents) {
        net.cause(each);
      }
    });
    REQUIRE(went.problem == "");
  }

  cq::task<> host(node& own) {
    if (is_busy) {
      (void)co_await cq::race(own.accept<Party, B>(), cq::sleep(500ms));
      co_await cq::sleep(700ms);
    }
    co_await take_part<Party, B>(own, b, {});
  }

  bool is_busy = false; ///< From 0.5 s to 1.2 s.
  moment a_stays = 1h;
  report a;
  report b;
  report d;
};

TEST_CASE("guests that have waited in vain meet, though the host has no seat just then") {
  party busy;
  busy.is_busy = true;
  busy.run({});
  CHECK((busy.b.heard.at(0) == "Ping" && busy.b.heard.at(1) == "Ping"));
}

TEST_CASE("a guest that is lost before it has answered does not hold up the others") {
  for (const bool dies : {false, true}) {
    party lost;
    std::vector<incident> incidents{{mishap::freeze, "A", "", 500ms, 10s}};
    if (dies) {
      incidents.push_back({mishap::crash, "A", "", 1500ms});
    }
    lost.run(incidents);
    CHECK_THAT(lost.b.heard.at(0), Contains("lost A"));
    CHECK(lost.b.heard.at(1) == "Ping");
  }
}

TEST_CASE("a guest that gives up while it is being summoned does not hold up the others") {
  party left;
  left.a_stays = 1100ms;
  left.run({{mishap::one_way, "B", "A", 500ms, 10s}});
  CHECK_THAT(left.b.heard.at(0), Contains("lost A"));
  CHECK(left.b.heard.at(1) == "Ping");
}

} // namespace crash_tests
