#include <support/cast.hpp>

#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

#include <algorithm>
#include <optional>
#include <stdexcept>

namespace exploring_crashes_tests {

using cq::crashed;
using cq::errc;
using cq::may_crash;
using cq::or_crash;

namespace testing = cq::testing;
using testing::fault;

struct Ask : protocol<roles<A, may_crash<B>>, msg<A, B, Ping>, or_crash<msg<B, A, Pong>>> {};

cq::task<> ask_once() {
  auto [a, b] = cq::open<Ask>();
  co_await cq::all(testing::play(std::move(a)), testing::play(std::move(b)));
}

TEST_CASE("a marked role is crashed after each step, and by each fault in its name") {
  constexpr std::size_t steps = 5;
  const auto counted = std::make_shared<cq::counters>();
  auto found = testing::explore(ask_once, {.schedules = 1, .faults = {}, .observers = {counted}});
  CHECK(found.summary() == "6 runs, 0 failed\n");
  CHECK(counted->read().closed == found.runs);
  CHECK(counted->read().crashed == std::map<errc, std::uint64_t>{{errc::disconnected, steps}});

  found = testing::explore(ask_once, {.schedules = 1, .observers = {counted}, .most_crashes = 0});
  CHECK(found.summary() == "26 runs, 0 failed\n");
  CHECK(counted->read().crashed[errc::role_failed] == 2);
  CHECK(counted->read().killed[errc::role_failed] == steps - 2);
}

TEST_CASE("a crashed role's eviction may leave the scenario") {
  const auto went = testing::simulate(ask_once, {.crashes = {{"B", 0}}});
  CHECK(went.problem.empty());
  const outcome thrown = attempt_call([&] { std::rethrow_exception(went.thrown); });
  check_killed(thrown, errc::evicted, "B");
}

TEST_CASE("a trial that names no marked role has a problem") {
  CHECK_THAT(testing::simulate(ask_once, {.crashes = {{"A", 0}}}).problem,
             mentions("the trial crashes 'A', but no session had a role of that name"));
  CHECK(testing::simulate(ask_once, {.crashes = {{"B", 99}}}).problem.empty());
}

enum class reaction { close, drop, cancel, hang };

cq::task<> ask(cq::endpoint<Ask, A> s, reaction to_crash) {
  auto answer = co_await std::move(s).send<Ping>().offer();
  const reaction chosen = answer.is<Pong>() ? reaction::close : to_crash;
  auto last = answer.visit([](auto, auto next) { return next; });
  if (chosen == reaction::close) {
    (void)co_await std::move(last).close();
  } else if (chosen == reaction::cancel) {
    std::move(last).cancel();
  } else if (chosen == reaction::hang) {
    co_await cq::sleep(std::chrono::hours::max());
  }
}

cq::task<> ask_and(reaction to_crash) {
  auto [a, b] = cq::open<Ask>();
  co_await cq::all(ask(std::move(a), to_crash), testing::play(std::move(b)));
}

TEST_CASE("a reliable role must go on after a crash, or cancel") {
  const testing::settings how =
      GENERATE(testing::settings{.schedules = 1, .faults = {}},
               testing::settings{.schedules = 1, .faults = {fault::exception}, .most_crashes = 0});
  const auto summary = [&](reaction to_crash) {
    return testing::explore([=] { return ask_and(to_crash); }, how).summary();
  };
  CHECK(summary(reaction::close) == "6 runs, 0 failed\n");
  CHECK(summary(reaction::cancel) == "6 runs, 0 failed\n");
  CHECK_THAT(summary(reaction::drop),
             mentions("a session did not survive a crash: session Ask was killed: A dropped"));
  CHECK_THAT(summary(reaction::hang), mentions("  B crashed 0 s ago: session Ask lost B: B "));
}

struct Hand
    : protocol<roles<may_crash<A>, may_crash<B>, C>, or_crash<msg<A, B, Ping>, msg<B, C, Pong>>> {};

cq::task<> hand_on(cq::endpoint<Hand, B> s, bool drops) {
  std::optional<Ping> got;
  auto next = co_await std::move(s).recv(got);
  if (got || !drops) {
    (void)co_await std::move(next).send<Pong>().close();
  }
}

cq::task<> hand(bool drops) {
  auto [a, b, c] = cq::open<Hand>();
  co_await cq::all(testing::play(std::move(a)), hand_on(std::move(b), drops),
                   testing::play(std::move(c)));
}

TEST_CASE("a marked role must not drop its endpoint after another's crash") {
  CHECK(testing::explore([] { return hand(false); }, {.schedules = 2}).passed());
  CHECK_THAT(testing::explore([] { return hand(true); }, {.schedules = 2}).summary(),
             mentions("did not survive a crash: session Hand lost B: B dropped"));
}

TEST_CASE("a crash names one of several sessions") {
  const testing::scenario second_drops = []() -> cq::task<> {
    co_await cq::all(ask_and(reaction::close), ask_and(reaction::drop));
  };
  const testing::scenario in_turn = []() -> cq::task<> {
    co_await ask_and(reaction::close);
    co_await ask_and(reaction::drop);
  };
  CHECK_THAT(testing::explore(in_turn, {.schedules = 1}).summary(), mentions("did not survive"));
  CHECK_THAT(testing::explore(in_turn, {.schedules = 1, .faults = {}}).summary(),
             mentions(R"(trial {1, fault::none, 0, {{"B", 5, 1}}}: )"));
  const auto found = testing::explore(second_drops, {.faults = {}});
  REQUIRE(found.failures.size() == 8);
  for (const testing::outcome& each : found.failures) {
    CHECK(testing::simulate(second_drops, each.tried).problem == each.problem);
  }
}

struct Yes {};
struct Commit {};
struct Abort {};

using Stores = roles<B, C>;

struct TwoPhase : protocol<roles<A, may_crash<Stores>>, msg<A, Stores, Ping>,
                           or_crash<msg<B, A, Yes>, msg<C, A, Yes>>,
                           choice<A, msg<A, Stores, Commit>, msg<A, Stores, Abort>>> {};

/// With `buggy`, it takes two equal answers for a unanimous yes.
cq::task<> coordinate(cq::endpoint<TwoPhase, A> s, bool buggy) {
  const auto rest = [](auto, auto next) { return next; };
  auto first = co_await std::move(s).send<Ping>().offer();
  const bool b_agrees = first.is<Yes>();
  auto second = co_await first.visit(rest).offer();
  const bool c_agrees = second.is<Yes>();
  auto deciding = second.visit(rest);
  if (buggy ? b_agrees != c_agrees : !b_agrees || !c_agrees) {
    (void)co_await std::move(deciding).send<Abort>().close();
    co_return;
  }
  (void)co_await std::move(deciding).send<Commit>().close();
  if (!b_agrees || !c_agrees) {
    throw std::logic_error{"committed without a vote"};
  }
}

cq::task<> transact(bool buggy) {
  auto [a, b, c] = cq::open<TwoPhase>();
  co_await cq::all(coordinate(std::move(a), buggy), testing::play(std::move(b)),
                   testing::play(std::move(c)));
}

TEST_CASE("a bug that needs two crashes is found, and its trial replays it") {
  const testing::scenario buggy = [] { return transact(true); };
  CHECK(testing::explore(buggy, {.schedules = 2, .most_crashes = 1}).passed());
  const auto found = testing::explore(buggy, {.schedules = 1});
  CHECK_THAT(found.summary(),
             mentions(R"(trial {1, fault::none, 0, {{"B", 0}, {"C", 0}}}: it threw: committed)"));
  CHECK(testing::simulate(buggy, {1, fault::none, 0, {{"B", 0}, {"C", 0}}}).problem ==
        found.failures.at(0).problem);
}

/// Notes each event of each run: the initial of a role that crashed, or a dot.
struct crash_log final : cq::observer {
  void on(const cq::event& happened) noexcept override {
    if (happened.kind == cq::event_kind::open) {
      runs.emplace_back();
    }
    runs.back().push_back(happened.kind == cq::event_kind::crash ? happened.from[0] : '.');
  }

  std::vector<std::string> runs;
};

TEST_CASE("two roles crash in either order, together or apart") {
  const auto log = std::make_shared<crash_log>();
  const auto found = testing::explore([] { return transact(false); },
                                      {.schedules = 1, .faults = {}, .observers = {log}});
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
  for (const char* const start : {".BC.", ".B..C.", ".C..B."}) {
    CHECK(std::ranges::any_of(log->runs, [&](const auto& run) { return run.starts_with(start); }));
  }
}

TEST_CASE("a crash branch that no run took is listed") {
  const auto found = testing::explore(ask_once, {.faults = {}, .most_crashes = 0});
  CHECK(found.uncovered ==
        std::vector<std::string>{"Ask: A did not receive crashed<B> from B in state 1"});
}

// In its first crash branch, A asks again as if B might answer.
struct Retry
    : cq::system<cq::local<A,
                           cq::either<cq::in<B, Pong>,
                                      seq<cq::in<B, crashed<B>>,
                                          cq::either<seq<cq::in<B, Pong>, cq::out<C, Quit>>,
                                                     cq::in<B, crashed<B>>>>>,
                           cq::out<C, Ping>>,
                 cq::local<may_crash<B>, cq::out<A, Pong>>,
                 cq::local<C, cq::either<cq::in<A, Ping>, seq<cq::in<A, Quit>, cq::in<A, Ping>>>>> {
};

TEST_CASE("a message from a role that is known to have crashed is not listed") {
  const auto found = testing::explore([]() -> cq::task<> {
    auto [a, b, c] = cq::open<Retry>();
    co_await cq::all(testing::play(std::move(a)), testing::play(std::move(b)),
                     testing::play(std::move(c)));
  });
  INFO(found.summary());
  CHECK(found.passed());
  for (const std::string& each : found.uncovered) {
    CHECK_THAT(each, mentions("Retry: C did not"));
  }
}

} // namespace exploring_crashes_tests
