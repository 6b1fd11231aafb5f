// Replicas that are replaced, or crash, under constant load.

#include "lines.hpp"
#include "shapes.hpp"

#include <array>
#include <cstdlib>

namespace pair_tests {
namespace {

constexpr std::size_t replicas_each = 3;
constexpr std::size_t callers = 3;

std::uint64_t rolling_seeds() {
  const char* const given = std::getenv("COLLOQUY_PROPERTY_CASES"); // NOLINT(concurrency-mt-unsafe)
  return given != nullptr ? std::stoull(given) : 12;
}

played_blindly shape_for(std::uint64_t seed) {
  const std::array all{played_blindly::of<Call>(), played_blindly::of<Clique>(),
                       played_blindly::of<Survey<2>>(), played_blindly::of<Kite>()};
  return all.at(seed % all.size());
}

std::string far_role(std::size_t role) { return "Far<" + std::to_string(role - 1) + ">"; }
std::string replica_address(std::size_t role, std::size_t replica) {
  return "far" + std::to_string(role) + ":" + std::to_string(7000 + replica);
}

cq::tcp::config with_lists(std::size_t roles) {
  cq::tcp::config made;
  made.log = [](std::string_view /*line*/) {};
  for (std::size_t role = 1; role < roles; ++role) {
    for (std::size_t replica = 0; replica < replicas_each; ++replica) {
      made.roles[far_role(role)].address +=
          (replica == 0 ? "" : ",") + replica_address(role, replica);
    }
  }
  return made;
}

cq::tcp::config listening_as(cq::tcp::config settings, std::size_t role, std::size_t replica) {
  settings.roles[far_role(role)].listen = replica_address(role, replica);
  return settings;
}

cq::testing::outcome simulate_at_length(std::uint64_t seed,
                                        const std::function<void(cluster&)>& set_up) {
  return cq::testing::simulate([&] { return run_cluster(calm(), set_up, nullptr); }, {seed},
                               {.max_turns = 10'000'000});
}

struct calls_made {
  std::size_t closed = 0;
  std::vector<outcome> failures;
  moment longest{};
};

cq::task<> call_until(const played_blindly& shape, node& own, moment end, calls_made& made) {
  while (virtual_time() < end) {
    const moment began = virtual_time();
    const outcome told = co_await attempt(shape.call(own));
    told.ok ? (void)++made.closed : made.failures.push_back(told);
    made.longest = std::max(made.longest, virtual_time() - began);
    co_await cq::sleep(2ms);
  }
}

cq::task<> keep_calling(const played_blindly& shape, node& own, moment end, calls_made& made) {
  std::vector<cq::task<>> all;
  while (all.size() < callers) {
    all.push_back(call_until(shape, own, end, made));
  }
  co_await cq::all(std::move(all));
}

cq::task<> drain_at(node& own, moment time) {
  co_await cq::sleep(time - virtual_time());
  own.drain();
}

/// From `start` until it has drained at `end`.
cq::task<> serve_between(const played_blindly& shape, node& own, std::size_t role, moment start,
                         moment end, std::size_t& served) {
  co_await cq::sleep(start - virtual_time());
  // The last node there listens on while one of its sessions waits for a link.
  for (const std::string name = far_role(role);
       !(co_await attempt(listen_for(own.colloquy_state(), name))).ok;) {
    co_await cq::sleep(5ms);
  }
  const auto [totals, drained] = co_await cq::all(shape.serve(own, role), drain_at(own, end));
  served += totals.completed + totals.failed;
}

TEST_CASE("every replica of every role is replaced, and no session fails or is served twice") {
  for (std::uint64_t seed = 0; seed < rolling_seeds(); ++seed) {
    const played_blindly shape = shape_for(seed);
    std::mt19937_64 random{seed};
    calls_made made;
    std::vector<std::size_t> served(shape.size());
    const auto went = simulate_at_length(seed, [&](cluster& net) {
      const cq::tcp::config shared = with_lists(shape.size());
      // One client starts in the midst of it, and so has no connection to those that drain.
      for (const moment start : {moment{}, moment{1us * (random() % 100'000)}}) {
        net.add("client" + std::to_string(start.count() == 0), shared,
                [&, start](node& own) -> cq::task<> {
                  co_await cq::sleep(start);
                  co_await keep_calling(shape, own, 250ms, made);
                });
      }
      for (std::size_t role = 1; role < shape.size(); ++role) {
        for (std::size_t replica = 0; replica < replicas_each; ++replica) {
          const moment leaves = 1us * (1 + (random() % 150'000));
          const moment follows = leaves + 40ms + (1us * (random() % 20'000));
          const std::string name = replica_address(role, replica);
          const cq::tcp::config own_settings = listening_as(shared, role, replica);
          net.add("old " + name, own_settings, [&, role, leaves](node& own) {
            return serve_between(shape, own, role, 0s, leaves, served[role]);
          });
          net.add("new " + name, own_settings, [&, role, follows](node& own) {
            return serve_between(shape, own, role, follows, 1500ms, served[role]);
          });
        }
      }
    });
    INFO("seed " << seed << (made.failures.empty() ? "" : ": " + made.failures.front().what));
    REQUIRE(went.problem == "");
    REQUIRE(made.failures.empty());
    CHECK(made.closed > 10);
    CHECK(std::count(served.begin() + 1, served.end(), made.closed) == std::ssize(served) - 1);
  }
}

TEST_CASE("a replica that crashes fails only the sessions that are on it") {
  std::size_t failed = 0;
  for (std::uint64_t seed = 0; seed < rolling_seeds(); ++seed) {
    const played_blindly shape = shape_for(seed);
    const std::size_t victim = 1 + (seed / 4 % (shape.size() - 1));
    calls_made made;
    const auto went = simulate_at_length(seed, [&](cluster& net) {
      const cq::tcp::config shared = with_lists(shape.size());
      net.add("client", shared, [&](node& own) { return keep_calling(shape, own, 150ms, made); });
      for (std::size_t role = 1; role < shape.size(); ++role) {
        for (std::size_t replica = 0; replica < replicas_each; ++replica) {
          net.add_server(replica_address(role, replica), listening_as(shared, role, replica),
                         [&, role](node& own) { return shape.serve(own, role); });
        }
      }
      net.cause(
          {mishap::crash, replica_address(victim, 1), "", 50ms + (1us * seed * 397 % 20ms), 1h});
    });
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
    CHECK(made.failures.size() <= callers);
    for (const outcome& told : made.failures) {
      check_killed(told, errc::disconnected, far_role(victim));
    }
    CHECK(made.longest < 50ms);
    failed += made.failures.size();
  }
  CHECK(failed > 0);
}

cq::task<> live_as_replica(lines& net, cq::tcp::config settings, const played_blindly& shape,
                           std::size_t role, moment start, moment end, std::size_t& served) {
  const std::unique_ptr<node> own = net.make_node(std::move(settings), 1 + (net.random() % 2));
  co_await serve_between(shape, *own, role, start, end, served);
}

TEST_CASE("a link to a replica that has just come back does not dial all the others again") {
  const played_blindly shape = played_blindly::of<Clique>();
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    lines net{.delay = 500us, .random = std::mt19937_64{seed}};
    calls_made made;
    std::size_t served = 0;
    simulate_well([&]() -> cq::task<> {
      const cq::tcp::config shared = with_lists(shape.size());
      std::vector<cq::task<>> all;
      for (std::size_t role = 1; role < shape.size(); ++role) {
        for (std::size_t replica = 0; replica < replicas_each; ++replica) {
          const bool late = role == 3 && replica == 0;
          all.push_back(live_as_replica(net, listening_as(shared, role, replica), shape, role,
                                        late ? 700ms : 0s, 2s, served));
        }
      }
      const std::unique_ptr<node> client = net.make_node(shared);
      all.push_back(call_until(shape, *client, 1300ms, made));
      co_await cq::all(std::move(all));
    });
    INFO("seed " << seed);
    CHECK((made.failures.empty() && made.longest < 50ms));
    CHECK(net.dials < 120); // Seven nodes dial the late one, about ten times each.
  }
}

TEST_CASE("a party gives up on a link that does not come") {
  const played_blindly shape = played_blindly::of<Clique>();
  lines net{.delay = 1ms};
  ending_seen seen;
  simulate_well([&]() -> cq::task<> {
    cq::tcp::config shared = with_lists(shape.size());
    cq::tcp::config hasty = listening_as(shared, 3, 0);
    hasty.setup_timeout = 1s;
    // The first invites that node, but the second knows only another replica, and one that is down.
    cq::tcp::config astray = listening_as(shared, 1, 0);
    astray.roles[far_role(3)].address = replica_address(3, 1) + "," + replica_address(3, 2);
    shared.roles[far_role(3)].address = replica_address(3, 0);
    std::size_t served = 0;
    const std::unique_ptr<node> client = net.make_node(shared);
    co_await cq::all(live_as_replica(net, astray, shape, 1, 0s, 60s, served),
                     live_as_replica(net, listening_as(shared, 2, 0), shape, 2, 0s, 60s, served),
                     live_as_replica(net, hasty, shape, 3, 0s, 60s, served),
                     live_as_replica(net, listening_as(shared, 3, 1), shape, 3, 0s, 60s, served),
                     note_ending(shape.call(*client), seen));
  });
  check_killed(seen.told, errc::timeout, far_role(3));
  CHECK_THAT(seen.told.what, mentions("waiting for Far<0> to connect"));
  CHECK(seen.at < 2s);
}

TEST_CASE(
    "behind balancers, all the roles of a session reach the same replicas through an update") {
  for (std::uint64_t seed = 0; seed < rolling_seeds() / 2; ++seed) {
    const played_blindly shape = shape_for(seed);
    lines net{.delay = 500us, .random = std::mt19937_64{seed}};
    calls_made made;
    std::vector<std::size_t> served(shape.size());
    simulate_well([&]() -> cq::task<> {
      cq::tcp::config shared = far_apart();
      shared.log = [](std::string_view /*line*/) {};
      std::vector<cq::task<>> all;
      for (std::size_t role = 1; role < shape.size(); ++role) {
        for (std::size_t replica = 0; replica < 2 * replicas_each; ++replica) {
          net.balancers[shared.roles[far_role(role)].address].push_back(
              replica_address(role, replica));
          const moment turn = 50ms * static_cast<int>(1 + (replica / 2)) + (1ms * (seed % 7));
          const bool is_new = replica % 2 == 1;
          all.push_back(live_as_replica(net, listening_as(shared, role, replica), shape, role,
                                        is_new ? turn + 10ms : 0s, is_new ? 2s : turn,
                                        served[role]));
        }
      }
      const std::unique_ptr<node> client = net.make_node(shared);
      all.push_back(keep_calling(shape, *client, 300ms, made));
      co_await cq::all(std::move(all));
    });
    INFO("seed " << seed << (made.failures.empty() ? "" : ": " + made.failures.front().what));
    REQUIRE(made.failures.empty());
    CHECK(std::count(served.begin() + 1, served.end(), made.closed) == std::ssize(served) - 1);
  }
}

} // namespace
} // namespace pair_tests
