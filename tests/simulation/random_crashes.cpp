// Random protocols with roles that may crash, in one process.

#include <support/crash_oracle.hpp>
#include <support/property.hpp>

#include <colloquy/testing.hpp>

#include <memory>
#include <thread>

namespace crash_runs {

constexpr std::uint64_t sessions_per_case = 20;

/// Only marked roles fail. With `impatient`, a wait for one of them has a timeout.
settings plan(run& wanted, std::mt19937_64& random, bool impatient) {
  const protocol_view& view = wanted.protocol.view;
  settings limits;
  limits.capacity = 1 + (random() % 3);
  for (std::size_t role = 0; role < wanted.habit.size(); ++role) {
    habits& ways = wanted.habit[role];
    ways.seed = static_cast<std::uint32_t>(random());
    ways.leaves_at = view.may_crash(role) && random() % 3 == 0 ? random() % 6 : none;
    ways.dozes_at = random() % 12;
    ways.dozes_for = 1us * (random() % 200);
  }
  for (const lane& each : view.lanes) {
    if (impatient && each.way == direction::send && view.may_crash(each.role)) {
      limits.channel_timeouts.push_back(
          {view.roles[each.role], view.roles[each.peer], 1us * (random() % 200)});
    }
  }
  return limits;
}

std::vector<cq::task<>> roles_of(run& wanted, session& opened) {
  std::vector<cq::task<>> all;
  all.reserve(wanted.habit.size());
  for (std::size_t role = 0; role < wanted.habit.size(); ++role) {
    all.push_back(wanted.play({&opened.port_of(role), 0}));
  }
  return all;
}

void judge(const run& seen) {
  const oracle judged{seen, true};
  RC_LOG() << judged.story();
  RC_ASSERT(judged.complaints == "");
  for (std::size_t role = 0; role < seen.diaries.size(); ++role) {
    const diary& own = seen.diaries[role];
    const bool crashed = own.left || (own.error && own.error->code() == cq::errc::evicted);
    RC_ASSERT(own.closed || (crashed && seen.protocol.view.may_crash(role)));
  }
}

TEST_CASE("in one process the survivors close and have a run of the protocol in common") {
  check_property(60, [] {
    const auto protocol = std::make_unique<subject>(any_seed(), false);
    std::mt19937_64 random{any_seed()};
    for (std::uint64_t i = 0; i < sessions_per_case; ++i) {
      run seen{*protocol};
      const settings limits = plan(seen, random, i % 2 == 0);
      const auto went = cq::testing::simulate(
          [&]() -> cq::task<> { co_await cq::all(roles_of(seen, protocol->layout.open(limits))); },
          {random()});
      RC_ASSERT(went.problem == "");
      judge(seen);
    }
  });
}

TEST_CASE("the same holds on threads with a crash that races the role's own steps") {
  cq::thread_pool pool{3};
  check_property(40, [&] {
    const auto protocol = std::make_unique<subject>(any_seed(), false);
    std::mt19937_64 random{any_seed()};
    for (std::uint64_t i = 0; i < sessions_per_case; ++i) {
      run seen{*protocol};
      session& opened = protocol->layout.open(plan(seen, random, i % 2 == 0));
      opened.retain();
      auto running = pool.spawn(cq::spread, roles_of(seen, opened));
      for (std::uint64_t looks = random() % 4000; looks > 0 && !running.done(); --looks) {
      }
      if (const std::size_t role = random() % protocol->roles; protocol->view.may_crash(role)) {
        opened.port_of(role).kill({cq::errc::cancelled, "", "on purpose"});
      }
      opened.release();
      running.join();
      judge(seen);
    }
  });
}

} // namespace crash_runs
