// `explore` on a cluster whose roles may crash.

#include "pair.hpp"

#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

namespace exploring_crashes_tests {

using namespace pair_tests;
namespace testing = cq::testing;

struct Census : protocol<roles<A, cq::may_crash<B>, cq::may_crash<C>>,
                         cq::or_crash<msg<B, A, Pong>, msg<C, A, Pong>>> {};

/// With `buggy`, it drops its endpoint if nobody has answered.
cq::task<> count_heads(node& own, bool buggy) {
  const auto rest = [](auto, auto next) { return next; };
  auto s = co_await own.connect<Census, A>();
  auto first = co_await std::move(s).offer();
  const bool has_b = first.is<Pong>();
  auto second = co_await first.visit(rest).offer();
  if (!buggy || has_b || second.is<Pong>()) {
    (void)co_await second.visit(rest).close();
  }
}

template <class Role> cq::task<> answer(node& own) {
  co_await testing::play(co_await own.accept<Census, Role>());
}

testing::scenario census(const hazards& allowed, bool buggy) {
  return [=] {
    const auto set_up = [buggy](cluster& net) {
      net.add("a", deployed(), [buggy](node& own) { return count_heads(own, buggy); });
      net.add_server("b", deployed(), answer<B>);
      net.add_server("c", deployed(), answer<C>);
    };
    return run_cluster(allowed, set_up, nullptr);
  };
}

TEST_CASE("explore crashes the marked roles of a cluster, each on its own node") {
  const auto counted = std::make_shared<cq::counters>();
  const testing::report found =
      testing::explore(census(calm(), false), {.schedules = 1, .observers = {counted}});
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
  CHECK(counted->read().crashed[errc::disconnected] > 0);
}

TEST_CASE("a cluster's bug that needs two crashes is found, and its trial replays it") {
  const testing::scenario buggy = census(calm(), true);
  CHECK(testing::explore(buggy, {.schedules = 1, .faults = {}, .most_crashes = 1}).passed());
  const testing::report found = testing::explore(buggy, {.schedules = 1, .faults = {}});
  REQUIRE(found.failures.size() == 1);
  const testing::outcome& failed = found.failures[0];
  CHECK(failed.tried.crashes.size() == 2);
  CHECK_THAT(failed.problem,
             mentions("did not survive a crash: session Census was killed: A drop"));
  CHECK(testing::simulate(buggy, failed.tried).problem == failed.problem);
}

TEST_CASE("the evictions that incidents cause are excused") {
  const testing::report found =
      testing::explore(census({}, false), {.schedules = 8, .faults = {}, .most_crashes = 1});
  INFO(found.summary());
  CHECK(found.passed());
}

} // namespace exploring_crashes_tests
