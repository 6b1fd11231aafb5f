// A cluster as its user meets it: settings, endings, reports and misuse.

#include "heap.hpp"
#include "pair.hpp"

#include <set>

namespace pair_tests {
namespace {

TEST_CASE("explore runs a deployment under each fault, in the name of a role that is local") {
  std::set<std::string> heard;
  const auto hear = [&](node& own) -> cq::task<> {
    const outcome told = co_await attempt(ping(own, 2));
    heard.insert(told.ok ? "closed" : told.origin + " " + told.code.message());
  };
  const auto set_up = [&](cluster& net) {
    net.add("client", deployed(), hear);
    net.add_server("server", deployed(), serve_pongs);
  };
  const cq::testing::report found =
      cq::testing::explore([&] { return run_cluster(calm(), set_up, nullptr); }, {.schedules = 3});
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
  CHECK(found.runs == std::size_t{3} * (1 + 60)); // Five faults after each of 12 steps.
  for (const errc code : {errc::cancelled, errc::dropped, errc::timeout, errc::disconnected}) {
    CHECK(heard.contains("A " + make_error_code(code).message()));
    CHECK(heard.contains("B " + make_error_code(code).message()));
  }
  CHECK(heard.contains("B " + make_error_code(errc::role_failed).message()));
}

TEST_CASE("what a fault or an incident throws out of a node's function passes") {
  const cq::testing::report found =
      cq::testing::explore([] { return run_cluster({}, add_pair, nullptr); }, {.schedules = 4});
  INFO(found.summary());
  CHECK(found.passed());
}

TEST_CASE("a production configuration works unchanged") {
  cq::tcp::config shared = deployed();
  shared.tls = {"/no/such.pem", "/no/such.key", "/no/such-ca.pem"};
  shared.backend = cq::tcp::backend::io_uring;
  shared.busy_poll = 1h;
  shared.roles["B"].listen = shared.roles["C"].listen = "0.0.0.0:7001";
  cq::tcp::config servers = shared;
  servers.roles["B"].address = GENERATE("server:7001", "", "0.0.0.0:7001");

  struct Third : protocol<roles<A, C>, msg<A, C, Ping>> {};
  int answers = 0;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", shared, [&](node& own) -> cq::task<> {
      answers += co_await ping(own, 2);
      co_await cq::sleep(1s);
      co_await cq::testing::play(co_await own.connect<Third, A>());
    });
    net.add_server("server", servers, serve_pongs);
    net.add("third", shared, [](node& own) -> cq::task<> {
      co_await cq::testing::play(co_await own.accept<Third, C>());
    });
  });
  CHECK(went.problem == "");
  CHECK(answers == 2);
}

TEST_CASE("bad settings and a taken address are refused as a real node refuses them") {
  cq::tcp::config hasty = deployed();
  hasty.peer_timeout = 1ms;
  auto went = simulate_cluster(1, calm(), [&](cluster& net) { net.add("a", hasty, ping_thrice); });
  CHECK_THAT(went.problem, mentions("bad value for peer_timeout"));
  CHECK_THROWS_AS(std::rethrow_exception(went.thrown), cq::tcp::config_error);

  went = simulate_cluster(1, calm(), [](cluster& net) {
    add_pair(net);
    net.add("twin", deployed(), serve_pongs);
  });
  CHECK_THAT(went.problem, mentions("threw: cannot listen at server:7001: Address"));
  CHECK_THROWS_AS(std::rethrow_exception(went.thrown), cq::tcp::config_error);
}

TEST_CASE("a successor waits for its address as a real node does") {
  const moment head_start = GENERATE(0ms, 300ms);
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    int answers = 0;
    const auto drain_later = [](node& own) -> cq::task<> {
      co_await cq::sleep(10s);
      own.drain();
    };
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("old", deployed(),
              [&](node& own) { return cq::all(serve_pongs(own), drain_later(own)); });
      net.add_server("new", deployed(), [&](node& own) -> cq::task<> {
        co_await cq::sleep(10s - head_start);
        co_await serve_pongs(own);
      });
      net.add("client", deployed(), [&](node& own) -> cq::task<> {
        co_await cq::sleep(20s);
        answers = co_await ping(own, 2);
      });
    });
    CHECK(went.problem == "");
    CHECK(answers == 2);
  }
}

TEST_CASE("misuse of a cluster gets an error that says what to do") {
  CHECK_THROWS_WITH(cluster{}, mentions("needs a simulation"));
  const auto problem = [](const std::function<void(cluster&)>& set_up,
                          const hazards& allowed = calm()) {
    return simulate_cluster(1, allowed, set_up).problem;
  };
  const auto causing = [&](const incident& wanted) {
    return problem([&](cluster& net) {
      add_pair(net);
      net.cause(wanted);
    });
  };
  CHECK_THAT(causing({mishap::crash, "sever"}), mentions("did you mean server?"));
  CHECK_THAT(causing({mishap::reset, "server", "nobody"}), mentions("only client, server"));
  CHECK_THAT(causing({mishap::partition, "server"}), mentions("needs another node"));
  CHECK_THAT(causing({mishap::one_way, "server", "server"}), mentions("needs another node"));
  CHECK_THAT(causing({mishap::crash, "server", "client"}), mentions("only a reset or a partition"));
  CHECK_THAT(causing({mishap::freeze, "server"}), mentions("a freeze must have an end"));
  CHECK_THAT(causing({.kind = mishap::crash, .node = "server", .lasts = -1s}),
             mentions("not negative"));

  CHECK_THAT(problem([](cluster&) {}), mentions("add() a node"));
  CHECK_THAT(problem([](cluster& net) { net.add("", deployed(), ping_thrice); }),
             mentions("has no name"));
  CHECK_THAT(problem([](cluster& net) { add_pair(net), add_pair(net); }),
             mentions("two nodes are named client"));
  CHECK_THAT(problem([](cluster& net) { net.on_read(nullptr); }), mentions("needs a function"));
  CHECK_THAT(problem(add_pair, {.spared = {"clint"}}), mentions("did you mean client?"));
  CHECK_THAT(problem(add_pair, {.longest_gap = 0}), mentions("longest_gap must be at least 1"));
  CHECK_THAT(problem(add_pair, {.longest_delay = -1ms}), mentions("from 0 to a year"));
  CHECK_THAT(problem(add_pair, {.longest_outage = incident::endless}), mentions("0 to a year"));

  const auto inside_a_node = [&](const std::function<cq::task<>(cluster&)>& deed) {
    return problem([&](cluster& net) {
      net.add("only", deployed(), [&](node& /*own*/) { return deed(net); });
    });
  };
  CHECK_THAT(inside_a_node([](cluster& net) { return net.run(); }), mentions("run before"));
  CHECK_THAT(inside_a_node([](cluster& net) -> cq::task<> { co_return add_pair(net); }),
             mentions("added after run()"));
  CHECK_THAT(inside_a_node([](cluster&) { return run_cluster({}, add_pair, nullptr); }),
             mentions("not in a node's function"));
}

TEST_CASE("a server is drained or stopped when the others have ended") {
  const auto how = GENERATE(cq::testing::ending::drain, cq::testing::ending::stop);
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), ping_thrice);
    net.add_server(
        "server", deployed(),
        [&](node& own) -> cq::task<> {
          auto both = cq::all(serve_pongs(own), doze(0));
          co_await note_ending(std::move(both), seen);
        },
        how);
    net.add_server("acceptor", deployed(), [](node& own) -> cq::task<> {
      struct Third : protocol<roles<A, C>, msg<A, C, Ping>> {};
      (void)co_await own.accept<Third, C>(); // The `stopped` that this throws is no failure.
    });
  });
  CHECK(went.problem == "");
  CHECK(seen.told.ok == (how == cq::testing::ending::drain));
  CHECK((seen.at >= 24h) == seen.told.ok);
}

TEST_CASE("a session error that nothing explains fails the run, and any other exception does") {
  const auto failing = [](const std::exception_ptr& thrown, bool after_incident) {
    return simulate_cluster(1, calm(), [&](cluster& net) {
      net.add("client", deployed(), [&](node& own) -> cq::task<> {
        (void)co_await ping(own, 1);
        std::rethrow_exception(thrown);
      });
      net.add_server("server", deployed(), serve_pongs);
      if (after_incident) {
        net.cause({.kind = mishap::freeze, .node = "server", .at = 250us, .lasts = 1500ms});
      }
    });
  };
  const auto killed = [](errc code) {
    return std::make_exception_ptr(cq::session_error{code, "B", "planted"});
  };
  CHECK_THAT(failing(killed(errc::timeout), false).problem,
             mentions("the node client threw: planted"));
  CHECK(failing(killed(errc::timeout), true).problem == "");
  CHECK(failing(killed(errc::protocol_violation), true).problem != "");
  CHECK(failing(killed(errc::endpoint_reused), true).problem != "");
  CHECK(failing(std::make_exception_ptr(cq::testing::injected_exception{"x"}), true).problem != "");
  CHECK_THAT(failing(std::make_exception_ptr(std::runtime_error{"own"}), true).problem,
             mentions("it threw: own\nat 0.25 ms: server froze for 1.5 s\n"));
}

// A client that tries again after any error pays twice if only the word of the close was lost.
cq::task<> pay_at_most_once() {
  int payments = 0;
  cluster net{{.crashes = false, .longest_gap = 64}};
  net.add("client", deployed(), [](node& own) -> cq::task<> {
    const auto pay = [&]() -> cq::task<> {
      co_await send_once(co_await own.connect<Once, A>(), 1);
    };
    for (bool paid = false; !paid;) {
      const outcome told = co_await attempt(pay());
      paid = told.ok;
    }
  });
  net.add_server("server", deployed(), [&](node& own) {
    return own.serve<Once, B>([&](cq::endpoint<Once, B> s) -> cq::role<> {
      auto [amount, last] = co_await std::move(s).recv();
      payments += amount.n;
      co_return co_await std::move(last).close();
    });
  });
  co_await net.run();
  if (payments > 1) {
    throw std::logic_error{"paid twice"};
  }
}

TEST_CASE("a bug in a user's role is found, and its trial replays") {
  const auto found = cq::testing::explore(pay_at_most_once, {.schedules = 400, .faults = {}});
  REQUIRE(!found.passed());
  CHECK(found.failures.size() < 100);
  for (const cq::testing::outcome& first : found.failures) {
    CHECK_THAT(first.problem, mentions("it threw: paid twice\nat "));
    const cq::testing::outcome second = cq::testing::simulate(pay_at_most_once, first.tried);
    CHECK(second.problem == first.problem);
    CHECK(second.elapsed == first.elapsed);
  }
}

TEST_CASE("a stuck or endless run names its nodes and frees them, frozen ones too") {
  const bool busy = GENERATE(false, true);
  const auto run = [&] {
    const auto set_up = [&](cluster& net) {
      net.add("waiter", deployed(), [](node& own) { return own.accept<PingPong, B>(); });
      net.add("frozen", deployed(), [&](node& own) { return ping(own, busy ? -1 : 1); });
      net.cause({.kind = busy ? mishap::freeze : mishap::crash,
                 .node = "frozen",
                 .at = 0ms,
                 .lasts = busy ? 1h : incident::endless});
      if (busy) {
        cq::tcp::config elsewhere;
        elsewhere.roles["B"].address = "other:1";
        net.add("busy", elsewhere, [](node& own) { return ping(own, -1); });
        net.add_server("server", elsewhere, serve_pongs);
      }
    };
    return cq::testing::simulate([&] { return run_cluster(calm(), set_up, nullptr); }, {},
                                 {.max_turns = 3000});
  };
  const std::string problem = run().problem;
  CHECK_THAT(problem, mentions(busy ? "had not ended after 3000 turns" : "it is stuck"));
  CHECK_THAT(problem, mentions("the node waiter had not ended"));
  CHECK_THAT(problem, !mentions("ignored a stop"));
  const std::ptrdiff_t before = heap_in_use();
  (void)run();
  const std::ptrdiff_t after = heap_in_use();
  CHECK(after == before);
}

TEST_CASE("a cluster that loses a race has unwound its nodes by then, and another can follow") {
  ending_seen seen;
  moment after_race{};
  const auto went = cq::testing::simulate([&]() -> cq::task<> {
    cluster first{calm()};
    first.add("client", deployed(), [&](node& own) { return note_ending(ping(own, -1), seen); });
    first.add_server("server", deployed(), serve_pongs);
    (void)co_await cq::race(first.run(), cq::sleep(50ms));
    after_race = seen.at;
    auto second = run_cluster(calm(), add_pair, nullptr);
    co_await std::move(second);
  });
  CHECK(went.problem == "");
  CHECK(after_race == 50ms);
}

TEST_CASE("an incident excuses no refusal") {
  const auto went = simulate_cluster(1, calm(), [](cluster& net) {
    cq::tcp::config tight = deployed();
    tight.limits.message_size = 1;
    net.add("client", deployed(), ping_thrice);
    net.add_server("server", tight, serve_pongs);
    net.cause({mishap::freeze, "server", "", 0s, 1ms});
  });
  CHECK_THAT(went.problem, mentions("larger than the limit"));
}

cq::role<> break_down(cq::endpoint<PingPong, B> s) {
  (void)s;
  throw std::logic_error{"paid twice"};
  co_return co_await ponger(std::move(s));
}

TEST_CASE("a served role's own exception fails the run, unless serve is told what to do with it") {
  const bool handled = GENERATE(false, true);
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [](node& own) { return attempt(ping_thrice(own)); });
    net.add_server("server", deployed(), [&](node& own) {
      cq::tcp::serving how;
      if (handled) {
        how.on_failure([](const auto&) {});
      }
      return own.serve<PingPong, B>(break_down, {}, how);
    });
    net.cause({mishap::freeze, "server", "", 0s, 1ms});
  });
  CHECK((went.problem.find("paid twice") == std::string::npos) == handled);
}

TEST_CASE("a run waits for the restart that is planned for a dead node") {
  int lives = 0;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& /*own*/) -> cq::task<> {
      ++lives;
      co_await cq::sleep(1s);
    });
    net.cause({.kind = mishap::crash, .node = "client", .at = 150ms});
    net.cause({.kind = mishap::restart, .node = "client", .at = 5s});
  });
  CHECK(went.problem == "");
  CHECK(lives == 2);
}

} // namespace
} // namespace pair_tests
