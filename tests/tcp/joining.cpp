#include "players.hpp"

#include <filesystem>
#include <optional>

namespace joining_tests {

TEST_CASE("the node that connects may start first and its peer may restart") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  for (int life = 0; life < 3; ++life) {
    auto asking = pool.spawn(ping(a));
    pool.run(attempt(cq::sleep(life * 10ms)));
    node b{net.of("B")};
    pool.run(pong(b));
    CHECK(std::get<0>(asking.join()) == 3);
  }
}

TEST_CASE("host names and IPv6 work") {
  deployment net{"epoll"};
  const std::string port = std::to_string(10'000 + (getpid() % 20'000));
  const std::string host = GENERATE("localhost", "[::1]");
  if (host == "localhost" || std::filesystem::exists("/proc/net/if_inet6")) {
    net.shared.roles["B"].address = host + ":" + port;
    node a{net.of("A")};
    node b{net.of("B")};
    CHECK(std::get<0>(cq::thread_pool{1}.run(ping(a), pong(b))) == 3);
    CHECK(std::get<0>(cq::thread_pool{1}.run(ping(a), pong(b))) == 3); // on another pool
  }
}

struct Chain : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>> {};

TEST_CASE("the set-up timeout names the missing role even two hops away") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node b{net.of("B")};
  net.shared.setup_timeout = 1s;
  node a{net.of("A")};
  const auto [ta, tb] = pool.run(attempt(a.connect<Chain, A>()), attempt(b.accept<Chain, B>()));
  check_killed(ta, cq::errc::timeout, "A");
  check_killed(tb, cq::errc::timeout, "A");
  const std::string& missing = net.shared.roles["C"].address;
  const char* const without_a_file =
      missing == "pipe:C" ? ": nobody is at C" : ": Connection refused";
  CHECK_THAT(ta.what, mentions("waiting for C at " + missing +
                               (missing.ends_with("/C") ? ": No such file" : without_a_file)));
}

// C talks to both of the others, and D to nobody. A pointer travels only within one node.
struct Triangle : protocol<roles<A, B, C, D>, msg<A, B, Ping>, msg<B, C, int*>, msg<C, A, Pong>> {};

cq::task<int> triangle_start(node& own) {
  auto [a, d] = co_await own.connect<Triangle, A, D>();
  const auto play = [](cq::endpoint<Triangle, A> s) -> cq::role<int> {
    auto [answer, end] = co_await std::move(s).send<Ping>(20).recv();
    co_return co_await std::move(end).close(answer.n);
  };
  co_return std::get<0>(co_await cq::all(play(std::move(a)), attempt(std::move(d).close())));
}

cq::task<> triangle_rest(node& own) {
  auto [b, c] = co_await own.accept<Triangle, B, C>();
  auto [asked, b_next] = co_await std::move(b).recv();
  auto b_end = co_await std::move(b_next).send(&asked.n);
  auto [pointer, c_next] = co_await std::move(c).recv();
  co_await cq::all(attempt(std::move(b_end).close()),
                   attempt(std::move(c_next).send<Pong>(*pointer + 1).close()));
}

TEST_CASE("a node may play several roles of a session") {
  deployment net{"epoll"};
  node first{net.of("A")};
  node second{net.of("B")};
  CHECK(std::get<0>(cq::thread_pool{2}.run(cq::spread, triangle_start(first),
                                           triangle_rest(second))) == 21);
}

namespace newer {
struct Ping {
  long n;
};
struct Once : protocol<roles<A, B>, msg<A, B, Ping>> {};
} // namespace newer

TEST_CASE("a protocol that differs is refused with the difference") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto accepting = pool.spawn(b.accept<Once, B>());
  const auto [told] = pool.run(attempt(a.connect<newer::Once, A>()));
  check_killed(told, cq::errc::handshake_failed, "B");
  CHECK_THAT(
      told.what,
      mentions("A may send Ping to B, but its field n has i64 in the sender's version and i32"));
  CHECK_THAT(net.log(), mentions("different versions of Once"));
  CHECK(!accepting.done());
}

TEST_CASE("a node may serve two versions of a protocol") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto other = pool.spawn(b.accept<newer::Once, B>());
  auto serving = pool.spawn(b.serve<Once, B>(receive_once));
  std::vector<cq::task<cq::endpoint<Once, A>>> crowd;
  crowd.reserve(5);
  while (crowd.size() < 5) {
    crowd.push_back(a.connect<Once, A>());
  }
  for (auto& joined : pool.run(std::move(crowd))) {
    pool.run(send_once(std::move(joined), 1));
  }
  b.drain();
  CHECK(std::get<0>(serving.join()).completed == 5);
}

TEST_CASE("a node that accepts another protocol says so") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node b{net.of("B")};
  auto accepting = pool.spawn(b.accept<Once, B>());
  net.shared.setup_timeout = 1s;
  CHECK_THROWS_WITH(
      pool.run(node{net.of("A")}.connect<PingPong, A>()),
      mentions("waiting for B, whose node accepts Once but has not accepted PingPong"));
}

TEST_CASE("a role at the wrong address is refused") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node c{net.of("C")};
  net.shared.roles["B"].address = net.shared.roles["C"].address;
  node a{net.of("A")};
  auto accepting = pool.spawn(c.accept<Chain, C>());
  CHECK_THROWS_WITH(pool.run(a.connect<Chain, A>()),
                    mentions("the role B is not played at that address"));
}

TEST_CASE("a configuration that cannot work is reported at once") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node holder{net.of("B")};
  auto holding = pool.spawn(holder.accept<Chain, B>());
  node a{net.of("A")};
  pool.run(ping(a), pong(holder));
  CHECK_THROWS_WITH(pool.run(node{net.of("B")}.accept<Once, B>()),
                    mentions("Address already in use"));

  // Both are refused before any socket is made.
  net.shared.roles["B"].address = "0.0.0.0:7001";
  CHECK_THROWS_WITH(pool.run(node{net.of("B")}.accept<Once, B>()), mentions("allow_plaintext"));
  CHECK_THROWS_WITH(pool.run(node{net.of("A")}.connect<Once, A>()), mentions("allow_plaintext"));

  net.shared.roles = {{"b", {"127.0.0.1:1", "", "", "deploy.toml:4"}}};
  CHECK_THROWS_WITH(pool.run(node{net.of("A")}.connect<Once, A>()),
                    mentions("no address for B") &&
                        mentions("deploy.toml:4: unknown role b; did you mean B?"));
}

TEST_CASE("joining can be cancelled or stopped and teardown needs no peer") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  std::optional<node> a{std::in_place, net.of("A")};
  std::stop_source outside; // NOLINT(misc-const-correctness)
  auto cancelled = pool.spawn(attempt(a->connect<Once, A>()));
  auto stopped =
      pool.spawn(attempt(a->accept<Chain, C>(cq::options{}.stop_token(outside.get_token()))));
  auto abandoned = pool.spawn(attempt(a->connect<Once, A>()));
  cancelled.cancel();
  outside.request_stop();
  CHECK(std::get<0>(cancelled.join()).code == cq::errc::cancelled);
  CHECK(std::get<0>(stopped.join()).code == cq::errc::stopped);
  a.reset();
  CHECK(std::get<0>(abandoned.join()).code == cq::errc::stopped);
}

#if COLLOQUY_WITH_TLS
TEST_CASE("a wrong or expired or foreign or missing certificate is refused") {
  deployment net{GENERATE(filter([](const std::string& name) { return name.ends_with("TLS"); },
                                 from_range(network_settings())))};
  struct trial {
    const char *dialler, *listener, *words;
  };
  for (const auto& [dialler, listener, words] :
       {trial{"A", "C", "the certificate shown for B does not bear the name B.test"},
        trial{"C", "B", "the certificate shown for A does not bear the name A.test"},
        trial{"A", "expired", "certificate has expired"},
        trial{"expired", "B", "certificate expired"},
        trial{"A", "stranger", "unable to get local issuer"}, trial{"stranger", "B", "unknown ca"},
        trial{"A", "", "TLS failed"}}) {
    cq::thread_pool pool{1};
    cq::tcp::config listening = net.of(listener);
    listening.tls = *listener == '\0' ? cq::tcp::tls_config{} : listening.tls;
    node a{net.of(dialler)};
    node b{listening};
    auto accepting = pool.spawn(b.accept<Once, B>());
    const auto [told] = pool.run(attempt(a.connect<Once, A>()));
    CHECK(told.code == cq::errc::handshake_failed);
    CHECK_THAT(told.what, mentions(words));
    CHECK(!accepting.done());
  }
  CHECK_THROWS_WITH(node{net.of("nobody")}, mentions("nobody.pem: No such file or directory"));
}
#endif

} // namespace joining_tests
