// Taking an address, and giving it up.

#include "players.hpp"

namespace listening_tests {

TEST_CASE("listen yields the port that the system chose") {
  deployment net{"epoll"};
  const std::string host = GENERATE(own_loopback_host(), std::string{"localhost"});
  net.shared.roles["B"].address = host + ":0";
  cq::thread_pool pool{2};
  node b{net.of("B")};
  const auto [bound] = pool.run(b.listen<B>());
  CHECK((bound.starts_with(host + ":") && !bound.ends_with(":0")));
  CHECK(std::get<0>(pool.run(b.listen<B>())) == bound);

  net.shared.roles["B"].address = bound;
  node a{net.of("A")};
  CHECK(std::get<0>(pool.run(ping(a), pong(b))) == 3);
  CHECK_THROWS_WITH(pool.run(a.listen<A>()), mentions("no address for A"));
  b.drain();
  CHECK(std::get<0>(pool.run(attempt(b.listen<B>()))).code == cq::errc::stopped);
}

TEST_CASE("a node takes the first of a role's addresses that is free, or logs why it has none") {
  const std::string setting = GENERATE("epoll", "unix", "own");
  deployment net{setting};
  const std::string first = net.shared.roles["B"].address;
  const std::string second = net.shared.roles["C"].address;
  net.shared.roles["B"].address = first + ", " + second;
  cq::thread_pool pool{1};
  node one{net.of("B")};
  node two{net.of("B")};
  node three{net.of("B")};
  CHECK(std::get<0>(pool.run(one.listen<B>())) == first);
  CHECK(std::get<0>(pool.run(two.listen<B>())) == second);
  CHECK(net.log() == "");
  const auto [told] = pool.run(attempt(three.accept<Once, B>()));
  CHECK_THAT(told.what, mentions("cannot listen at " + first) && mentions("nor at " + second));
  CHECK(net.log() == told.what + "\n");
}

TEST_CASE("a node waits for an address that is about to be free, and logs both") {
  const deployment net{GENERATE("epoll", "unix")};
  cq::thread_pool pool{1};
  node old{net.of("B")};
  std::vector<std::string> log;
  cq::tcp::config settings = net.of("B");
  settings.log = [&](std::string_view line) {
    log.emplace_back(line);
    old.drain();
  };
  node fresh{settings};
  const auto [bound] = pool.run(old.listen<B>());
  pool.run(fresh.listen<B>());
  REQUIRE(log.size() == 2);
  CHECK_THAT(log[0], mentions("in use"));
  CHECK(log[1] == "now listens at " + bound);
}

TEST_CASE("a node that drains leaves its address to a successor while its sessions run") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node old{net.of("B")};
  node fresh{net.of("B")};
  auto before = pool.spawn(old.serve<PingPong, B>(ponger));
  auto [lasting] = pool.run(a.connect<PingPong, A>());
  old.drain();
  pool.run(fresh.listen<B>());
  auto after = pool.spawn(fresh.serve<PingPong, B>(ponger));
  // The first may have started on a promise.
  pool.run(ping(a));
  pool.run(ping(a));
  CHECK(std::get<0>(pool.run(pinger(std::move(lasting), 2))) == 2);
  fresh.drain();
  const std::size_t by_successor = std::get<0>(after.join()).completed;
  CHECK(by_successor > 0);
  CHECK(std::get<0>(before.join()).completed + by_successor == 3);
}

} // namespace listening_tests
