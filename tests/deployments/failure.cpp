// What docs/deployment.md says under "Failure", with the default timeouts.

#include "pair.hpp"

namespace pair_tests {
namespace {

constexpr moment peer_timeout = 8s;
/// For what is on its way when the incident comes, and for a hang-up to arrive.
constexpr moment in_flight = 2ms;

struct both_endings {
  ending_seen client, server;
};

/// Each side waits in an idle session until it is killed. The times count from the incident.
both_endings idle_through(incident wanted, std::uint64_t seed) {
  wanted.at = 1s + (seed * 37ms); // At any point between two heartbeats.
  both_endings seen;
  const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      co_await note_ending(doze(co_await own.connect<PingPong, A>()), seen.client);
    });
    net.add("server", deployed(), [&](node& own) -> cq::task<> {
      co_await note_ending(doze(co_await own.accept<PingPong, B>()), seen.server);
    });
    net.cause(wanted);
  });
  REQUIRE(went.problem == "");
  seen.client.at -= wanted.at;
  seen.server.at -= wanted.at;
  return seen;
}

TEST_CASE("a crash or a reset is noticed as soon as the connection closes") {
  const auto seed = GENERATE(range<std::uint64_t>(0, 15));
  for (const incident& wanted :
       {incident{mishap::crash, "server"}, incident{mishap::reset, "server", "client"}}) {
    const ending_seen seen = idle_through(wanted, seed).client;
    check_killed(seen.told, errc::disconnected, "B");
    CHECK(seen.at <= in_flight);
  }
}

TEST_CASE("a peer that is frozen or cut off is noticed after peer_timeout, plus an eighth") {
  const auto seed = GENERATE(range<std::uint64_t>(0, 15));
  for (const incident& wanted :
       {incident{mishap::freeze, "server", "", {}, 1min}, incident{mishap::power_cut, "server"},
        incident{mishap::partition, "server", "client"}}) {
    const ending_seen seen = idle_through(wanted, seed).client;
    check_killed(seen.told, errc::disconnected, "B");
    // The silence began with the last heartbeat, up to an eighth before the incident.
    CHECK(seen.at >= peer_timeout * 7 / 8);
    CHECK(seen.at <= (peer_timeout * 9 / 8) + in_flight);
  }
}

TEST_CASE("if a link fails in one direction, the side that hears takes at most twice as long") {
  const auto seed = GENERATE(range<std::uint64_t>(0, 15));
  const both_endings seen = idle_through({mishap::one_way, "server", "client"}, seed);
  check_killed(seen.client.told, errc::disconnected, "B");
  check_killed(seen.server.told, errc::disconnected, "A");
  CHECK(seen.client.at <= (peer_timeout * 9 / 8) + in_flight);
  CHECK(seen.server.at >= seen.client.at);
  CHECK(seen.server.at <= peer_timeout * 9 / 4);
}

TEST_CASE("an outage of three quarters of peer_timeout kills nothing") {
  const auto seed = GENERATE(range<std::uint64_t>(0, 15));
  const mishap kind = GENERATE(mishap::partition, mishap::one_way, mishap::freeze);
  ending_seen seen;
  const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      auto s = co_await own.connect<PingPong, A>();
      co_await cq::sleep(12s);
      co_await note_ending(pinger(std::move(s), 1), seen);
    });
    net.add_server("server", deployed(), serve_pongs);
    net.cause({kind, "server", kind == mishap::freeze ? "" : "client", 1s + (seed * 71ms), 6s});
  });
  CHECK(went.problem == "");
  CHECK(seen.told.ok);
}

struct Chain : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>> {};

TEST_CASE("a kill is relayed with its origin to a role that has no connection to that") {
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      co_await note_ending(doze(co_await own.connect<Chain, A>()), seen);
    });
    net.add("server", deployed(),
            [](node& own) -> cq::task<> { co_await doze(co_await own.accept<Chain, B>()); });
    net.add("third", deployed(),
            [](node& own) -> cq::task<> { co_await doze(co_await own.accept<Chain, C>()); });
    net.cause({.kind = mishap::crash, .node = "third", .at = 1s});
  });
  CHECK(went.problem == "");
  check_killed(seen.told, errc::disconnected, "C");
  CHECK(seen.at <= 1s + (2 * in_flight));
}

TEST_CASE("a role that never hears of the close gets an error, although the other succeeds") {
  both_endings seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) -> cq::task<> {
      co_await note_ending(send_once(co_await own.connect<Once, A>(), 1), seen.client);
    });
    net.add("server", deployed(), [&](node& own) -> cq::task<> {
      auto s = co_await own.accept<Once, B>();
      co_await cq::sleep(100ms);
      net.cause({mishap::one_way, "client", "server"});
      co_await note_ending(receive_once(std::move(s)), seen.server);
    });
  });
  CHECK(went.problem == "");
  CHECK(seen.client.told.ok);
  check_killed(seen.server.told, errc::disconnected, "A");
}

TEST_CASE("connect gives up after setup_timeout, and names the role that is missing") {
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) { return note_ending(ping(own, 1), seen); });
  });
  CHECK(went.problem == "");
  check_killed(seen.told, errc::timeout, "A");
  CHECK_THAT(seen.told.what, mentions("B at server:7001"));
  CHECK(seen.at == 30s);
}

} // namespace
} // namespace pair_tests
