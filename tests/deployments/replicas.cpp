// Which replica a session goes to.

#include "lines.hpp"

namespace pair_tests {
namespace {

using cq::tcp::routing;

/// A client, and servers of `PingPong` by their address.
struct farm {
  explicit farm(const std::string& address) {
    settings.roles["B"].address = address;
    settings.log = [this](std::string_view line) { log.append(line).append("\n"); };
  }

  cq::task<> serve(std::string address, moment start, moment end) {
    cq::tcp::config own = settings;
    own.roles["B"].listen = std::move(address);
    co_await cq::sleep(start);
    const std::unique_ptr<node> server = net.make_node(own);
    (void)co_await cq::race(
        server->serve<PingPong, B>(ponger, {}, cq::tcp::serving{}.max_sessions(seats)),
        cq::sleep(end - start));
  }

  /// Yields the address of the replica that has answered.
  cq::task<std::string> call(routing how = {}) {
    if (!client) {
      client = net.make_node(settings);
    }
    auto s = co_await client->connect<PingPong, A>({}, how);
    s = co_await std::move(s).send<Ping>().recv(std::ignore);
    std::string address = cq::tcp::peer_of<B>(s).address;
    (void)co_await std::move(s).send<Quit>().close();
    co_return address;
  }

  /// One after the other, from `start` on.
  cq::task<std::map<std::string, int>> spread(moment start, int count) {
    co_await cq::sleep(start - virtual_time());
    std::map<std::string, int> seen;
    for (; count > 0; --count) {
      const std::string address = co_await call();
      ++seen[address];
    }
    co_return seen;
  }

  /// Runs `work` beside the servers.
  void run(const std::function<cq::task<>()>& work) {
    simulate_well([&]() -> cq::task<> {
      std::vector<cq::task<>> all;
      all.reserve(servers.size() + 1);
      for (const life& each : servers) {
        all.push_back(serve(each.address, each.start, each.end));
      }
      all.push_back(work());
      co_await cq::all(std::move(all));
      client.reset();
    });
  }

  struct life {
    std::string address;
    moment start = 0s;
    moment end = 100s;
  };
  lines net{.delay = 1ms};
  cq::tcp::config settings;
  std::vector<life> servers;
  std::size_t seats = 1000;
  std::unique_ptr<node> client;
  std::string log;
};

using shares = std::map<std::string, int>;

TEST_CASE("sessions are balanced, skip a replica that is down, and return to it") {
  farm all{"a:1,b:1,c:1"};
  all.servers = {{"a:1"}, {"b:1", 0s, 2s}, {"b:1", 4s}, {"c:1"}};
  std::vector<shares> seen;
  std::string logged_while_idle;
  all.run([&]() -> cq::task<> {
    seen.push_back(co_await all.spread(1s, 30));
    seen.push_back(co_await all.spread(3s, 30));
    co_await cq::sleep(5s - virtual_time());
    logged_while_idle = all.log;
    seen.push_back(co_await all.spread(5s, 30));
  });
  const shares even{{"a:1", 10}, {"b:1", 10}, {"c:1", 10}};
  CHECK(seen == std::vector<shares>{even, {{"a:1", 15}, {"c:1", 15}}, even});
  CHECK(logged_while_idle == "B at b:1 is down: it takes no more sessions\nB at b:1 is back\n");
}

TEST_CASE("a burst at the start is shared too") {
  farm all{"a:1,b:1,c:1"};
  all.servers = {{"a:1"}, {"b:1"}, {"c:1"}};
  shares seen;
  all.run([&]() -> cq::task<> {
    co_await cq::sleep(1s);
    std::vector<cq::task<std::string>> burst;
    while (burst.size() < 90) {
      burst.push_back(all.call());
    }
    const std::vector<std::string> answers = co_await cq::all(std::move(burst));
    for (const std::string& address : answers) {
      ++seen[address];
    }
  });
  CHECK(seen == shares{{"a:1", 30}, {"b:1", 30}, {"c:1", 30}});
}

TEST_CASE("a session leaves a replica that others have filled, also for one that has room later") {
  farm all{"a:1,b:1"};
  all.servers = {{"a:1"}, {"b:1"}};
  all.seats = 1;
  shares seen;
  ending_seen later;
  all.run([&]() -> cq::task<> {
    const std::unique_ptr<node> other = all.net.make_node(all.settings);
    const auto hold = [&](const char* address, moment from, moment to) -> cq::task<> {
      co_await cq::sleep(from);
      auto s = co_await other->connect<PingPong, A>({}, routing{}.at<B>(address));
      co_await cq::sleep(to - virtual_time());
      (void)co_await std::move(s).send<Quit>().close();
    };
    const auto calls = [&]() -> cq::task<> {
      seen = co_await all.spread(1s, 6);
      co_await cq::sleep(3s - virtual_time());
      const auto call = [&] { return note_ending(all.call(), later); };
      co_await cq::all(call(), call());
    };
    co_await cq::all(hold("a:1", 0s, 90s), hold("b:1", 2s, 4s), calls());
  });
  CHECK(seen == shares{{"b:1", 6}});
  CHECK((later.told.ok && later.at < 8s));
}

TEST_CASE("a replica that stays down is dialled less and less often") {
  farm all{"a:1,b:1"};
  all.servers = {{"a:1"}};
  std::size_t dials = 0;
  all.run([&]() -> cq::task<> {
    (void)co_await all.spread(1s, 1000);
    dials = all.net.dials * 1s / (virtual_time() - 1s);
  });
  CHECK((dials >= 2 && dials <= 6));
}

TEST_CASE("a name is looked up again as it changes, and its last addresses outlast its server") {
  farm all{"shop:1"};
  all.net.names["shop:1"] = {"a:1", "b:1"};
  all.servers = {{"a:1"}, {"b:1"}, {"c:1"}};
  std::vector<shares> seen;
  all.run([&]() -> cq::task<> {
    seen.push_back(co_await all.spread(1s, 10));
    all.net.names["shop:1"] = {"b:1", "c:1"};
    (void)co_await all.spread(7s, 2);
    seen.push_back(co_await all.spread(8s, 10));
    all.net.names["shop:1"] = {};
    seen.push_back(co_await all.spread(20s, 10));
  });
  const shares later{{"b:1", 5}, {"c:1", 5}};
  CHECK(seen == std::vector<shares>{{{"a:1", 5}, {"b:1", 5}}, later, later});
  CHECK_THAT(all.log, mentions("cannot look up shop:1 again"));
}

TEST_CASE(
    "a slow look-up takes none of the handshake's time, and is named if it takes all there is") {
  farm all{"shop:1"};
  all.net.names["shop:1"] = {"a:1"};
  all.net.look_up_time = GENERATE(20s, 40s);
  all.servers = {{"a:1"}};
  outcome told;
  all.run([&]() -> cq::task<> { told = co_await attempt(all.call()); });
  CHECK(told.ok == (all.net.look_up_time < all.settings.setup_timeout));
  CHECK_THAT(told.what,
             mentions(told.ok ? "" : "B at shop:1: this node's name server has not answered"));
}

TEST_CASE("routing picks the address of one session") {
  farm all{"a:1"};
  all.servers = {{"a:1"}, {"b:1"}};
  std::vector<std::string> seen;
  outcome astray;
  all.run([&]() -> cq::task<> {
    for (const char* const address : {"b:1", "a:1", "b:1"}) {
      seen.push_back(co_await all.call(routing{}.at<B>(address)));
    }
    seen.push_back(co_await all.call());
    astray = co_await attempt(all.call(routing{}.at<C>("a:1")));
  });
  CHECK(seen == std::vector<std::string>{"b:1", "a:1", "b:1", "a:1"});
  CHECK_THAT(astray.what, mentions("routing::at names C"));
}

TEST_CASE("a caller may have connect fail as soon as no replica can be reached") {
  farm all{"a:1,b:1"};
  all.servers = {{"b:1", 1s, 2s}, {"a:1", 3s}};
  std::vector<ending_seen> seen(4);
  all.run([&]() -> cq::task<> {
    for (std::size_t turn = 0; turn < seen.size(); ++turn) {
      co_await cq::sleep((1s * turn) + 500ms - virtual_time());
      co_await note_ending(all.call(routing{}.fail_if_unreachable()), seen[turn]);
    }
  });
  check_killed(seen[0].told, errc::disconnected, "B");
  CHECK_THAT(seen[0].told.what, mentions("at a:1: nobody is there; at b:1: nobody is there"));
  check_killed(seen[2].told, errc::disconnected, "B");
  CHECK((seen[1].told.ok && seen[3].told.ok && seen[0].at < 510ms && seen[2].at < 2510ms));
}

TEST_CASE("only the first such caller waits for a host that says nothing") {
  std::vector<ending_seen> seen(3);
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      for (ending_seen& each : seen) {
        co_await cq::sleep(&each == &seen.back() ? 20s : 1s);
        co_await note_ending(own.connect<PingPong, A>({}, routing{}.fail_if_unreachable()), each);
      }
    });
    net.add_server("server", deployed(), serve_pongs);
    net.cause({mishap::partition, "client", "server", 500ms, 15s});
  });
  REQUIRE(went.problem == "");
  check_killed(seen[0].told, errc::disconnected, "B");
  check_killed(seen[1].told, errc::disconnected, "B");
  CHECK((seen[1].at - seen[0].at == 1s && seen[2].told.ok));
}

TEST_CASE("the caller's deadline ends the session at a server that it can no longer reach") {
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [](node& own) -> cq::task<> {
      co_await attempt(doze(co_await own.connect<PingPong, A>(cq::options{}.deadline(1s))));
    });
    net.add("server", deployed(), [&](node& own) -> cq::task<> {
      co_await note_ending(ponger(co_await own.accept<PingPong, B>()), seen);
    });
    net.cause({mishap::partition, "client", "server", 500ms, 5s});
  });
  REQUIRE(went.problem == "");
  check_killed(seen.told, errc::timeout, "A");
  CHECK((seen.at > 1s && seen.at < 1100ms));
}

} // namespace
} // namespace pair_tests
