// Incidents in the middle of joining, which random deployments have shown to matter.

#include "lines.hpp"

namespace pair_tests {
namespace {

/// A invites B and C. Then B links to C.
struct Triangle : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, Ping>, msg<C, A, Ping>> {};

template <class Role> cq::task<cq::tcp::served> serve_triangle(node& own, moment after) {
  co_await cq::sleep(after);
  co_return co_await own.serve<Triangle, Role>(
      [](cq::endpoint<Triangle, Role> s) { return cq::testing::play(std::move(s)); });
}

/// How A's session ends.
outcome triangle_through(std::uint64_t seed, moment c_starts_after,
                         const std::vector<incident>& incidents) {
  cq::tcp::config patient = deployed();
  patient.peer_timeout = 80s;
  ending_seen seen;
  const auto call = [](node& own) -> cq::task<> {
    co_await cq::testing::play(co_await own.connect<Triangle, A>());
  };
  const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
    net.add("a", patient, [&](node& own) { return note_ending(call(own), seen); });
    net.add_server("b", patient, [](node& own) { return serve_triangle<B>(own, 0s); });
    net.add_server("c", patient, [&](node& own) { return serve_triangle<C>(own, c_starts_after); });
    for (const incident& each : incidents) {
      net.cause(each);
    }
  });
  REQUIRE(went.problem == "");
  return seen.told;
}

TEST_CASE("a link to a party that has died waits for the true cause") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    ending_seen seen;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("a", deployed(), [](node& own) -> cq::task<> {
        co_await attempt(doze(co_await own.connect<Triangle, A>()));
      });
      net.add("b", deployed(), [&](node& own) -> cq::task<> {
        co_await note_ending(doze(co_await own.accept<Triangle, B>()), seen);
      });
      net.add_server("c", deployed(), [&](node& own) -> cq::task<> {
        auto s = co_await own.accept<Triangle, C>();
        net.cause({mishap::one_way, "c", "a", 0s, 1s}); // The kill is slow to go round.
        std::move(s).cancel();
        co_await cq::sleep(2s);
      });
    });
    REQUIRE(went.problem == "");
    check_killed(seen.told, errc::cancelled, "C");
  }
}

/// Its node's last words are slow to reach A.
cq::task<> leave_soon(cluster& net) {
  co_await cq::sleep(100ms);
  net.cause({mishap::one_way, "c", "a", 0s, 1s});
}

TEST_CASE("a link to a node that leaves before it knows of the link waits for the true cause") {
  // What B sends to C is held up from the start, or from when C has read the start of it.
  const std::string_view first_reader = GENERATE("b", "c");
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    ending_seen seen;
    const auto join = [](node& own) -> cq::task<> {
      co_await doze(co_await own.accept<Triangle, B>());
    };
    const auto stay = [](node& own) -> cq::task<> {
      co_await doze(co_await own.accept<Triangle, C>());
    };
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("a", deployed(), [](node& own) -> cq::task<> {
        co_await attempt(
            [&]() -> cq::task<> { co_await doze(co_await own.connect<Triangle, A>()); }());
      });
      net.add("b", deployed(), [&](node& own) { return note_ending(join(own), seen); });
      net.add("c", deployed(), [&](node& own) -> cq::task<> {
        (void)co_await cq::race(stay(own), leave_soon(net));
      });
      net.on_read([&net, first_reader, held = false](const cq::testing::transfer& read) mutable {
        if (read.to == first_reader && read.from != "a" && !std::exchange(held, true)) {
          net.cause({mishap::one_way, "b", "c", 0s, 500ms});
        }
      });
    });
    REQUIRE(went.problem == "");
    INFO(seen.told.what);
    // Without its link, C's `accept` has not returned, and its withdrawal may outlast its node.
    CHECK((seen.told.code == errc::cancelled || seen.told.code == errc::dropped ||
           seen.told.what.ends_with("C had its node shut down")));
  }
}

/// How the roles end if C's node is destroyed. Its connections go to its workers in turn: first a
/// bystander's if there are three workers, then those from A and B in either order.
cq::task<> stop_third_node(lines& net, std::size_t workers, bool link_first,
                           std::span<ending_seen, 3> seen) {
  struct Greeting : protocol<roles<A, C>, msg<C, A, Ping>> {};
  const auto a = net.make_node(deployed());
  const auto b = net.make_node(deployed());
  const auto bystander = net.make_node(deployed());
  auto c = net.make_node(deployed(), workers);
  const auto play = [](auto joining, moment after) -> cq::task<> {
    co_await cq::sleep(after);
    co_await cq::testing::play(co_await std::move(joining));
  };
  const auto wait = [](auto joining) -> cq::task<> { co_await doze(co_await std::move(joining)); };
  const auto stop = [](std::unique_ptr<node>& leaving) -> cq::task<> {
    co_await cq::sleep(500ms);
    leaving.reset();
  };
  const auto greet = [&](node& from) -> cq::task<> {
    co_await cq::all(play(c->accept<Greeting, C>(), 0s), play(from.connect<Greeting, A>(), 10ms));
  };
  if (workers == 3) {
    co_await greet(*bystander);
  }
  co_await greet(link_first ? *b : *a);
  co_await cq::all(note_ending(wait(c->accept<Triangle, C>()), seen[2]),
                   note_ending(wait(b->accept<Triangle, B>()), seen[1]),
                   note_ending(wait(a->connect<Triangle, A>()), seen[0]), stop(c));
}

TEST_CASE("a node that shuts down is the cause, whichever of its workers have the connections") {
  const auto workers = GENERATE(range<std::size_t>(1, 4));
  const bool link_first = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    std::array<ending_seen, 3> seen;
    lines net{.delay = 1ms};
    const auto scenario = [&] { return stop_third_node(net, workers, link_first, seen); };
    REQUIRE(cq::testing::simulate(scenario, {seed}).problem == "");
    for (const ending_seen& each : seen) {
      check_killed(each.told, errc::stopped, "C");
    }
  }
}

TEST_CASE("a link does not go to what is left of an earlier invitation") {
  int closed = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    // If B's answer is lost, A invites it again, and C too, whose earlier party may still be there.
    const outcome told = triangle_through(seed, 60ms,
                                          {{mishap::one_way, "b", "a", 50ms, 351ms},
                                           {mishap::reset, "a", "b", 400ms},
                                           {mishap::power_cut, "b", "", 400100us, 1ms}});
    INFO(told.what);
    CHECK((told.ok || told.code == errc::disconnected));
    closed += told.ok ? 1 : 0;
  }
  CHECK(closed > 0);
}

cq::task<> join_though_stopped(node& own, bool connects) {
  const std::stop_source fired;
  fired.request_stop();
  const auto limits = cq::options{}.stop_token(fired.get_token());
  if (connects) {
    (void)co_await own.connect<PingPong, A>(limits);
  } else {
    (void)co_await own.accept<PingPong, B>(limits);
  }
}

TEST_CASE("a stop that overtakes its connect or accept still ends it") {
  const bool connects = GENERATE(false, true);
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    ending_seen seen;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      net.add("alone", deployed(),
              [&](node& own) { return note_ending(join_though_stopped(own, connects), seen); });
    });
    REQUIRE(went.problem == "");
    CHECK(seen.told.code == errc::stopped);
  }
}

} // namespace
} // namespace pair_tests
