// What a role can learn about its session, and whom a server admits.

#include "players.hpp"

#include <colloquy/tracing.hpp>

#include <unistd.h>

namespace identity_tests {

using cq::tcp::metadata_map;
using cq::tcp::peer_info;
using cq::tcp::peer_of;
using cq::tcp::routing;

TEST_CASE("each side knows its peer") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  const auto live = std::make_shared<cq::live_sessions>();
  const auto [client, server] =
      pool.run(a.connect<Once, A>(cq::options{}.observe(live)), b.accept<Once, B>());
  const peer_info caller = peer_of<A>(server);
  const peer_info called = peer_of<B>(client);
  const std::string& address = net.shared.roles["B"].address;
  const bool on_a_file = address.starts_with("unix:") || address.starts_with("shm:");

  CHECK((caller.connected && called.connected && called.address == address));
  CHECK_THAT(caller.address, mentions(on_a_file             ? address
                                      : address == "pipe:B" ? "a pipe"
                                                            : "127."));
  using names = std::vector<std::string>;
  CHECK(caller.names == (setting.ends_with("TLS") ? names{"A.test"} : names{}));
  CHECK(called.names == (setting.ends_with("TLS") ? names{"B.test"} : names{}));
  for (const peer_info& who : {caller, called}) {
    CHECK(who.user == (on_a_file ? std::optional{geteuid()} : std::nullopt));
    CHECK(who.process == (on_a_file ? std::optional{getpid()} : std::nullopt));
  }
  CHECK(!peer_of<B>(server).connected);
  CHECK_THAT(live->dump(), mentions("\n  B is at " + address) &&
                               mentions(setting.ends_with("TLS") ? ", as B.test\n" : "\n"));
}

struct Relay : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>> {};

TEST_CASE("metadata and the deadline reach each node, but no word of who is beyond a neighbour") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  node c{net.of("C")};
  const auto how =
      routing{}.metadata("tenant", "6").metadata("tenant", "7").metadata("", {'\0', 'x'});
  const auto [first, second, third] =
      pool.run(a.connect<Relay, A>(cq::options{}.deadline(2h), how),
               b.accept<Relay, B>(cq::options{}.deadline(1h)), c.accept<Relay, C>());
  const metadata_map said{{"tenant", "7"}, {"", {'\0', 'x'}}};
  CHECK((cq::tcp::metadata_of(first) == said && cq::tcp::metadata_of(second) == said &&
         cq::tcp::metadata_of(third) == said));
  CHECK(std::chrono::round<std::chrono::hours>(cq::tcp::time_left(second).value_or(0h)) == 1h);
  CHECK(std::chrono::round<std::chrono::hours>(cq::tcp::time_left(third).value_or(0h)) == 2h);
  CHECK(peer_of<B>(third).connected);
  CHECK((!peer_of<A>(third).connected && peer_of<A>(third).address.empty()));
  CHECK(!peer_of<C>(first).connected);
}

TEST_CASE("a session in one process has no peers and no metadata") {
  auto [a, b] = cq::open<Once>();
  CHECK((!peer_of<B>(a).connected && cq::tcp::metadata_of(a).empty() && !cq::tcp::time_left(a)));
  const cq::endpoint<Once, A> moved = std::move(a);
  // NOLINTNEXTLINE(bugprone-use-after-move): that is the mistake.
  CHECK(attempt_call([&a = a] { return peer_of<B>(a); }).code == cq::errc::endpoint_reused);
}

TEST_CASE("metadata is bounded") {
  routing how;
  how.metadata("k", std::string(8191, 'x')).metadata("k", std::string(8191, 'y'));
  CHECK_THROWS_WITH(how.metadata("l", ""), mentions("8193 bytes"));
  how.metadata("k", "");
  for (int key = 1; key < 64; ++key) {
    how.metadata(std::to_string(key), "");
  }
  CHECK_THROWS_WITH(how.metadata("l", ""), mentions("65 keys"));
}

cq::task<int> ping_as(node& own, std::string tenant) {
  const auto how = routing{}.metadata("tenant", std::move(tenant));
  co_return co_await pinger(co_await own.connect<PingPong, A>({}, how), 1);
}

TEST_CASE("a server admits or refuses each session before it exists") {
  deployment net{COLLOQUY_WITH_TLS ? "epoll with TLS" : "epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  std::size_t names_seen = 0;
  const auto admit = [&](const peer_info& who, const metadata_map& said) -> cq::tcp::verdict {
    names_seen = who.names.size();
    if (said.at("tenant") == "rude") {
      throw std::runtime_error{"a secret"};
    }
    return said.at("tenant") == "late" ? cq::tcp::verdict::refuse("pay\nfirst")
                                       : said.at("tenant") == "good";
  };
  auto serving = pool.spawn(b.serve<PingPong, B>(ponger, {}, cq::tcp::serving{}.admit(admit)));
  const auto call = [&](const char* tenant) {
    return std::get<0>(pool.run(attempt(ping_as(a, tenant))));
  };
  // The second time, they start on a promised seat.
  for (int round = 0; round < 2; ++round) {
    check_killed(call("bad"), cq::errc::handshake_failed, "B");
    CHECK_THAT(call("late").what, mentions("does not admit this session: pay\\x0afirst"));
    CHECK_THAT(call("rude").what, mentions("does not admit") && !mentions("secret"));
    CHECK(call("good").ok);
  }
  b.drain();
  const auto [totals] = serving.join();
  CHECK((totals.completed == 2 && totals.failed == 0));
  CHECK(names_seen == (COLLOQUY_WITH_TLS ? 1 : 0));
  CHECK_THAT(net.log(), mentions("admit threw: a secret"));
}

} // namespace identity_tests
