// Each hazard happens, and does what it says.

#include "pair.hpp"

#include <map>
#include <set>

namespace pair_tests {
namespace {

struct Bulk {
  std::string bytes;
};
struct Upload : protocol<roles<A, B>, msg<A, B, Bulk>> {};

/// The client sends `size` bytes a second after it has connected.
void add_upload(cluster& net, std::size_t size, bool& arrived) {
  net.add("client", deployed(), [size](node& own) -> cq::task<> {
    auto s = co_await own.connect<Upload, A>();
    co_await cq::sleep(1s);
    Bulk bulk{std::string(size, 'x')};
    (void)co_await std::move(s).send(cq::take(bulk)).close();
  });
  net.add_server("server", deployed(), [size, &arrived](node& own) -> cq::task<> {
    auto s = co_await own.accept<Upload, B>();
    auto [bulk, last] = co_await std::move(s).recv();
    arrived = bulk.bytes == std::string(size, 'x');
    (void)co_await std::move(last).close();
  });
}

std::vector<incident> incidents_of(const hazards& allowed, std::uint64_t seeds = 100) {
  std::vector<incident> all;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    std::vector<incident> history;
    REQUIRE(simulate_cluster(seed, allowed, add_pair, &history).problem == "");
    const auto restarts = std::ranges::count(history, mishap::restart, &incident::kind);
    REQUIRE(history.size() - static_cast<std::size_t>(restarts) <= allowed.most_incidents);
    all.insert(all.end(), history.begin(), history.end());
  }
  return all;
}

std::set<mishap> kinds_of(const hazards& allowed) {
  std::set<mishap> kinds;
  for (const incident& each : incidents_of(allowed)) {
    kinds.insert(each.kind);
  }
  return kinds;
}

TEST_CASE("the seed causes the kinds of incident that are switched on, and no others") {
  using enum mishap;
  using kinds = std::set<mishap>;
  CHECK(kinds_of({.partitions = false, .freezes = false, .crashes = false}) == kinds{reset});
  CHECK(kinds_of({.resets = false, .freezes = false, .crashes = false}) ==
        kinds{partition, one_way});
  CHECK(kinds_of({.resets = false, .partitions = false, .crashes = false}) == kinds{freeze});
  hazards deaths{.resets = false, .partitions = false, .freezes = false};
  CHECK(kinds_of(deaths) == kinds{crash, power_cut, restart});
  deaths.restarts = false;
  CHECK(kinds_of(deaths) == kinds{crash, power_cut});
  deaths.crashes = false;
  CHECK(kinds_of(deaths).empty());
  CHECK(kinds_of({.most_incidents = 0}).empty());
}

TEST_CASE("outages are shorter and longer than the timeouts, and keep to their bounds") {
  std::vector<incident> seen = incidents_of({.resets = false});
  std::erase_if(seen, [](const incident& each) { return each.kind == mishap::restart; });
  CHECK(std::ranges::min(seen, {}, &incident::lasts).lasts < 100ms);
  CHECK(std::ranges::max(seen, {}, &incident::lasts).lasts > 30s);
  CHECK(std::ranges::max(seen, {}, &incident::lasts).lasts <= 60s);

  seen = incidents_of({.resets = false,
                       .partitions = false,
                       .spared = {"client"},
                       .most_incidents = 1,
                       .longest_outage = 5ms});
  CHECK(seen.size() > 20);
  for (const incident& each : seen) {
    CHECK(each.node == "server");
    CHECK((each.kind == mishap::restart || each.lasts <= 5ms));
  }
}

TEST_CASE("incidents hit joining, running and closing alike") {
  std::map<std::string, int> hits;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    std::string phase = "joining";
    std::vector<incident> history;
    const auto client = [&](node& own) -> cq::task<> {
      auto s = co_await own.connect<PingPong, A>();
      phase = "running";
      s = co_await std::move(s).send<Ping>(1).recv(std::ignore);
      auto last = co_await std::move(s).send<Quit>();
      phase = "closing";
      (void)co_await std::move(last).close();
      phase = "over";
    };
    const hazards deaths{.resets = false,
                         .partitions = false,
                         .freezes = false,
                         .restarts = false,
                         .spared = {"server"}};
    (void)simulate_cluster(seed, deaths, [&](cluster& net) {
      net.add("client", deployed(), client);
      net.add_server("server", deployed(), serve_pongs);
    });
    ++hits[phase];
  }
  for (const char* const phase : {"joining", "running", "closing", "over"}) {
    INFO(phase);
    CHECK(hits[phase] >= 3);
  }
}

TEST_CASE("the seed decides the delays and how bytes are cut into reads") {
  std::set<moment> times;
  std::set<std::size_t> first_reads;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    std::size_t first = 0;
    const auto set_up = [&](cluster& net) {
      add_pair(net);
      net.on_read([&](const cq::testing::transfer& read) {
        first = first == 0 ? read.bytes.size() : first;
      });
    };
    times.insert(simulate_cluster(seed, calm(), set_up).elapsed);
    first_reads.insert(first);
  }
  CHECK(times.size() > 50);
  CHECK(first_reads.size() > 8);
  CHECK(*first_reads.begin() < 9); // Inside a frame's header.
}

TEST_CASE("a message of 16 MiB takes few turns") {
  for (std::uint64_t seed = 0; seed < 3; ++seed) {
    bool arrived = false;
    const auto set_up = [&](cluster& net) { add_upload(net, (16U << 20U) - 16, arrived); };
    CHECK(cq::testing::simulate([&] { return run_cluster(calm(), set_up, nullptr); }, {seed},
                                {.max_turns = 5000})
              .problem == "");
    CHECK(arrived);
  }
}

TEST_CASE("buffers are finite, so a writer waits for a frozen reader") {
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    constexpr std::size_t size = std::size_t{2} << 20U;
    bool arrived = false;
    std::size_t read = 0;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      add_upload(net, size, arrived);
      net.on_read([&](const cq::testing::transfer& each) { read += each.bytes.size(); });
      net.cause({.kind = mishap::freeze, .node = "server", .at = 500ms, .lasts = 2s});
      // Whatever the client could write by now is still delivered.
      net.cause({.kind = mishap::power_cut, .node = "client", .at = 2s});
    });
    CHECK(went.problem == "");
    CHECK(!arrived);
    CHECK(read > 1000);
    CHECK(read < size / 4);
  }
}

TEST_CASE("a writer that waits for room is reset when its reader's machine is back") {
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    ending_seen seen;
    const auto upload = [](node& own) -> cq::task<> {
      auto s = co_await own.connect<Upload, A>();
      co_await cq::sleep(1s);
      Bulk bulk{std::string(std::size_t{2} << 20U, 'x')};
      (void)co_await std::move(s).send(cq::take(bulk)).close();
    };
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", deployed(), [&](node& own) { return note_ending(upload(own), seen); });
      net.add_server("server", deployed(), [](node& own) -> cq::task<> {
        auto s = co_await own.accept<Upload, B>();
        auto [bulk, last] = co_await std::move(s).recv();
        (void)co_await std::move(last).close();
      });
      net.cause({.kind = mishap::freeze, .node = "server", .at = 500ms, .lasts = 2s});
      net.cause({.kind = mishap::power_cut, .node = "server", .at = 2s, .lasts = 100ms});
    });
    CHECK(went.problem == "");
    check_killed(seen.told, errc::disconnected, "B");
    CHECK(seen.at >= 2100ms);
    CHECK(seen.at <= 2102ms);
  }
}

TEST_CASE("a dial whose answer a power cut has lost is reset when the machine is back") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    ending_seen seen;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", deployed(), [&](node& own) -> cq::task<> {
        co_await cq::sleep(10ms);
        co_await note_ending(ping(own, 1), seen);
      });
      net.add_server("server", deployed(), serve_pongs);
      net.cause({mishap::one_way, "server", "client", 5ms, 45ms});
      net.cause({.kind = mishap::power_cut, .node = "server", .at = 20ms, .lasts = 80ms});
    });
    CHECK(went.problem == "");
    CHECK(seen.told.ok);
    CHECK(seen.at < 200ms);
  }
}

TEST_CASE("a node that hangs up on a machine without power lingers only until that is back") {
  const auto went = simulate_cluster(1, calm(), [](cluster& net) {
    net.add("client", deployed(), [](node& own) -> cq::task<> {
      (void)co_await ping(own, 1);
      co_await cq::sleep(50ms);
    });
    net.add("server", deployed(), [](node& own) -> cq::task<> {
      (void)co_await cq::race(serve_pongs(own),
                              []() -> cq::task<> { co_await cq::sleep(100ms); }());
    });
    net.cause({.kind = mishap::power_cut, .node = "server", .at = 30ms, .lasts = 70ms});
  });
  CHECK(went.problem == "");
  CHECK(went.elapsed < 300ms);
}

TEST_CASE("a partition holds the bytes of its directions, and delivers them when it heals") {
  const mishap kind = GENERATE(mishap::partition, mishap::one_way);
  bool arrived = false;
  std::set<std::string> heard_meanwhile;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    add_upload(net, 100, arrived);
    net.cause({kind, "client", "server", 500ms, 3s});
    net.on_read([&](const cq::testing::transfer& read) {
      if (read.at > 500ms && read.at < 3500ms) {
        heard_meanwhile.emplace(read.from);
      }
    });
  });
  CHECK(went.problem == "");
  CHECK(arrived);
  CHECK(went.elapsed >= 3500ms);
  CHECK(heard_meanwhile.contains("server") == (kind == mishap::one_way));
  CHECK(!heard_meanwhile.contains("client"));
}

TEST_CASE("a frozen node fires no timer, and overlapping freezes end with the last") {
  ending_seen seen;
  ending_seen other;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("sleeper", {}, [&](node&) { return note_ending(cq::sleep(2s), seen); });
    net.add("other", {}, [&](node&) { return note_ending(cq::sleep(2s), other); });
    net.cause({.kind = mishap::freeze, .node = "sleeper", .at = 1s, .lasts = 4s});
    net.cause({.kind = mishap::freeze, .node = "sleeper", .at = 2s, .lasts = 1s});
  });
  CHECK(went.problem == "");
  CHECK(seen.at == 5s);
  CHECK(other.at == 2s);
}

TEST_CASE("a crash or a reset loses any suffix of what is on its way, and a dying node is mute") {
  const mishap kind = GENERATE(mishap::crash, mishap::power_cut, mishap::reset);
  int whole = 0;
  int cut = 0;
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    ending_seen seen;
    bool arrived = false;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", deployed(), [&](node& own) -> cq::task<> {
        auto s = co_await own.connect<PingPong, A>();
        co_await cq::sleep(100ms);
        net.cause({mishap::one_way, "client", "server", {}, 20ms});
        auto waiting = co_await std::move(s).send<Ping>(1);
        co_await cq::sleep(10ms);
        net.cause({kind, "client", kind == mishap::reset ? "server" : ""});
        std::move(waiting).cancel("this must not get out");
      });
      net.add("server", deployed(), [&](node& own) -> cq::task<> {
        auto s = co_await own.accept<PingPong, B>();
        co_await note_ending(doze(std::move(s)), seen);
      });
      net.on_read([&](const cq::testing::transfer& read) {
        arrived = arrived || (read.to == "server" && read.at > 100ms);
      });
    });
    CHECK(went.problem == "");
    check_killed(seen.told, errc::disconnected, "A");
    ++(arrived ? whole : cut);
  }
  CHECK(whole > 5);
  CHECK(cut > 5);
}

TEST_CASE("closing with unread bytes resets, and may lose a kill that lingering delivers") {
  struct Flood : protocol<roles<A, B>, rec<"X", msg<B, A, Ping>, again<"X">>> {};
  const bool lingers = GENERATE(false, true);
  cq::tcp::config settings = deployed();
  settings.linger = lingers ? 2s : 1ms;
  std::set<std::error_code> heard;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    ending_seen seen;
    const auto flood = [](node& own) -> cq::task<> {
      for (auto s = co_await own.accept<Flood, B>();;) {
        s = co_await std::move(s).send<Ping>(1);
        co_await cq::sleep(500us);
      }
    };
    const auto went = simulate_cluster(seed, {.most_incidents = 0}, [&](cluster& net) {
      net.add("client", settings, [](node& own) -> cq::task<> {
        auto s = co_await own.connect<Flood, A>();
        co_await cq::sleep(20ms);
        std::move(s).cancel();
        co_await cq::sleep(1us);
      });
      net.add("server", settings, [&](node& own) { return note_ending(flood(own), seen); });
    });
    CHECK(went.problem == "");
    heard.insert(seen.told.code);
  }
  CHECK(heard.contains(errc::cancelled));
  CHECK(heard.contains(errc::disconnected) == !lingers);
}

TEST_CASE("a restart calls the function again, and the history has it all") {
  const mishap kind = GENERATE(mishap::crash, mishap::power_cut);
  const bool by_hand = GENERATE(false, true);
  std::vector<moment> starts;
  std::vector<incident> history;
  int answers = 0;
  const incident death{kind, "server", "", 1s, by_hand ? incident::endless : 2s};
  const auto set_up = [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      answers += co_await ping(own, 1);
      co_await cq::sleep(2s);
      answers += co_await ping(own, 1);
    });
    net.add_server("server", deployed(), [&](node& own) {
      starts.push_back(virtual_time());
      return serve_pongs(own);
    });
    net.cause(death);
    net.cause({.kind = mishap::freeze, .node = "server", .at = 2s, .lasts = 1h}); // It is dead.
    net.cause({.kind = mishap::restart, .node = "server", .at = by_hand ? 3s : 0s});
  };
  CHECK(simulate_cluster(1, calm(), set_up, &history).problem == "");
  CHECK(answers == 2);
  CHECK(starts == std::vector<moment>{0s, 3s});
  CHECK(history == std::vector<incident>{death, {mishap::restart, "server", "", 3s}});
}

} // namespace
} // namespace pair_tests
