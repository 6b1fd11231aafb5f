// Sessions that compete for seats, and seats that turn out to be void.

#include "shapes.hpp"

#include <map>
#include <set>

namespace pair_tests {
namespace {

cq::task<> call_often(const played_blindly& shape, node& own, int count, int& closed) {
  for (; count > 0; --count) {
    co_await shape.call(own);
    ++closed;
  }
}

TEST_CASE("two sessions never each hold a seat that the other waits for") {
  const played_blindly shape = GENERATE(played_blindly::of<Survey<2>>(), played_blindly::of<Tree>(),
                                        played_blindly::of<Clique>());
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    int closed = 0;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      for (const char* const name : {"x", "y", "z"}) {
        net.add(name, far_apart(), [&](node& own) -> cq::task<> {
          co_await cq::all(call_often(shape, own, 3, closed), call_often(shape, own, 3, closed));
        });
      }
      for (std::size_t role = 1; role < shape.size(); ++role) {
        net.add_server("far" + std::to_string(role - 1), far_apart(),
                       [&, role](node& own) { return shape.serve(own, role, 1); });
      }
    });
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
    CHECK(closed == 18);
    CHECK(went.elapsed < 1s); // No timeout has broken a deadlock.
  }
}

struct Order {
  int number;
  std::string filler;
};
struct Errand : protocol<roles<A, B>, msg<A, B, Order>, msg<A, B, Order>, msg<B, A, Pong>> {};

/// What the clients and the servers have seen.
struct shop {
  std::map<int, int> served; ///< How often, by number.
  std::set<int> answered;
  int waited_after_early_start = 0;
};

cq::task<> take_order(cq::endpoint<Errand, B> s, shop& seen) {
  auto [first, more] = co_await std::move(s).recv();
  ++seen.served[first.number];
  auto [second, asked] = co_await std::move(more).recv();
  REQUIRE((second.number == -first.number && second.filler == first.filler));
  co_await cq::sleep(20ms);
  (void)co_await std::move(asked).send<Pong>(first.number).close();
}

cq::task<> place_orders(node& own, int first, cq::options limits, shop& seen) {
  for (int number = first; number < first + 8; ++number) {
    // Alone, each client is promised a seat. Then they all come at once.
    const int turn = number - first;
    co_await cq::sleep((1s * (turn + 1)) + (turn % 2 == 0 ? 10ms * first : 0ms) - virtual_time());
    const moment began = virtual_time();
    auto s = co_await own.connect<Errand, A>(limits);
    const bool early = virtual_time() == began;
    const std::string filler(number % 5 == 0 ? 70'000 : 7, static_cast<char>(number));
    auto asked = co_await std::move(s).send<Order>(number, filler).send<Order>(-number, filler);
    auto [answer, end] = co_await std::move(asked).recv();
    (void)co_await std::move(end).close();
    seen.answered.insert(answer.n);
    seen.waited_after_early_start += early && filler.size() < 99 && virtual_time() > began + 40ms;
  }
}

TEST_CASE("a session whose promised seat has gone is offered again, and is served once") {
  int voided = 0;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    shop seen;
    const cq::options limits = seed % 2 == 0 ? cq::options{} : cq::options{}.capacity(1);
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      for (const int first : {10, 23, 35, 44}) {
        net.add(std::to_string(first), deployed(),
                [&, first](node& own) { return place_orders(own, first, limits, seen); });
      }
      net.add_server("server", deployed(), [&](node& own) {
        return own.serve<Errand, B>(
            [&](cq::endpoint<Errand, B> s) { return take_order(std::move(s), seen); }, limits,
            cq::tcp::serving{}.max_sessions(2 + (seed % 3 / 2)));
      });
    });
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
    CHECK(seen.answered.size() == 32);
    CHECK(std::ranges::all_of(seen.served, [](const auto& each) { return each.second == 1; }));
    voided += seen.waited_after_early_start;
  }
  CHECK(voided > 0);
}

TEST_CASE("a node that drains serves the session that has started on its promise") {
  const auto shape = played_blindly::of<Call>();
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    node* server = nullptr;
    cq::tcp::served totals;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", far_apart(), [&](node& own) -> cq::task<> {
        co_await shape.call(own);
        auto s = co_await own.connect<Call, A>();
        server->drain();
        (void)co_await std::move(s).send<Ping>().recv(std::ignore).close();
      });
      net.add("far0", far_apart(), [&](node& own) -> cq::task<> {
        server = &own;
        totals = co_await shape.serve(own, 1);
      });
    });
    REQUIRE(went.problem == "");
    CHECK(totals.completed == 2);
    CHECK(went.elapsed < 100ms);
  }
}

TEST_CASE("roles that share a node need only the address of the first") {
  const played_blindly shape = GENERATE(played_blindly::of<Clique>(), played_blindly::of<Kite>());
  cq::tcp::config sparse = far_apart();
  sparse.roles.erase("Far<2>");
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    int closed = 0;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", sparse, [&](node& own) { return call_often(shape, own, 3, closed); });
      net.add_server("far0", sparse, [&](node& own) { return shape.serve(own, 1); });
      net.add_server("far1", far_apart(), [&](node& own) { return shape.serve(own, 2, 1, 2); });
    });
    REQUIRE(went.problem == "");
    CHECK(closed == 3);
  }
}

TEST_CASE("a node may serve a role both alone and together with another") {
  const auto shape = played_blindly::of<Survey<2>>();
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    int closed = 0;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("client", far_apart(), [&](node& own) -> cq::task<> {
        std::vector<cq::task<>> all;
        while (all.size() < 8) {
          all.push_back(call_often(shape, own, 3, closed));
        }
        co_await cq::all(std::move(all));
      });
      net.add_server("far0", far_apart(), [&](node& own) -> cq::task<> {
        co_await cq::all(shape.serve(own, 1), shape.serve(own, 1, 10'000, 2));
      });
    });
    REQUIRE(went.problem == "");
    CHECK(closed == 24);
  }
}

TEST_CASE("a link to another node than the one that has joined is refused at once") {
  const auto shape = played_blindly::of<Clique>();
  cq::tcp::config astray = far_apart();
  astray.roles["Far<2>"].address = "twin:7001";
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", far_apart(), [&](node& own) { return note_ending(shape.call(own), seen); });
    net.add_server("far0", astray, [&](node& own) { return shape.serve(own, 1); });
    net.add_server("far1", far_apart(), [&](node& own) { return shape.serve(own, 2); });
    net.add_server("far2", far_apart(), [&](node& own) { return shape.serve(own, 3); });
    net.add_server("twin", astray, [&](node& own) { return shape.serve(own, 3); });
  });
  REQUIRE(went.problem == "");
  check_killed(seen.told, errc::disconnected, "Far<2>");
  CHECK_THAT(seen.told.what, mentions("at twin:7001 is not the node that has joined"));
  CHECK(seen.at < 1s);
}

} // namespace
} // namespace pair_tests
