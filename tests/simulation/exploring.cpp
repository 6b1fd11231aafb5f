#include <support/cast.hpp>

#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

#include <optional>
#include <set>

namespace exploring_tests {

using cq::errc;

namespace testing = cq::testing;
using testing::fault;

cq::task<> three_rounds() {
  auto [a, b] = cq::open<PingPong>();
  co_await cq::all(pinger(std::move(a), 3), ponger(std::move(b)));
}

TEST_CASE("each fault is tried after each step") {
  const auto counted = std::make_shared<cq::counters>();
  const auto found = testing::explore(three_rounds, {.schedules = 2, .observers = {counted}});
  constexpr std::size_t steps = 1 + (2 * 7);
  CHECK(found.summary() == "152 runs, 0 failed\n");
  auto totals = counted->read();
  CHECK(totals.opened == found.runs);
  CHECK(totals.closed == 2);
  for (const errc cause :
       {errc::cancelled, errc::dropped, errc::role_failed, errc::timeout, errc::disconnected}) {
    CHECK(totals.killed[cause] == 2 * steps);
  }
}

TEST_CASE("an hour's timeout takes no time") {
  const auto went = testing::simulate([]() -> cq::task<> {
    auto [a, b] = cq::open<Once>(cq::options{}.timeout(1h));
    co_await cq::all(doze(std::move(a)), receive_once(std::move(b)));
  });
  CHECK(went.elapsed == 1h);
  CHECK_THAT(went.problem, mentions("B timed out after 3600 s waiting for a message from A"));
}

struct Bystander
    : cq::system<
          cq::local<A, cq::either<seq<cq::out<C, Ping>, cq::out<B, Quit>>, cq::out<B, Ping>>>,
          cq::local<B, cq::either<cq::in<A, Quit>, seq<cq::in<A, Ping>, cq::out<C, Pong>>>>,
          cq::local<C, cq::out<D, Ping>, cq::either<cq::in<A, Ping>, cq::in<B, Pong>>>,
          cq::local<D, cq::in<C, Ping>>> {};

cq::task<> receive_late(cq::endpoint<Bystander, D> s) {
  co_await cq::sleep(40s);
  (void)co_await std::move(s).recv(std::ignore).close();
}

TEST_CASE("news on another channel does not restart a timeout") {
  const auto went = testing::simulate([]() -> cq::task<> {
    auto [a, b, c, d] = cq::open<Bystander>();
    co_await cq::all(cq::as_task(std::move(c).send<Ping>().offer().within(1min)),
                     receive_late(std::move(d)));
  });
  CHECK(went.elapsed == 1min);
}

cq::task<> wait_for_ever([[maybe_unused]] cq::endpoint<Once, A> s) {
  co_await cq::sleep(90s);
  co_await cq::sleep(std::chrono::hours::max());
}

TEST_CASE("a stuck run says who waits for what") {
  const auto went = testing::simulate([]() -> cq::task<> {
    auto [a, b] = cq::open<Once>();
    co_await cq::all(wait_for_ever(std::move(a)), receive_once(std::move(b)));
  });
  CHECK(went.problem == "it is stuck: every task waits, and nothing can wake one\n"
                        "session 1 of Once\n"
                        "  A must send Ping to B, since 90 s ago\n"
                        "  B waits to receive Ping from A, since 90 s ago\n");
}

cq::task<> sulk_after_a_timeout(cq::endpoint<PingPong, B> s) {
  const auto played = co_await cq::as_result(ponger(std::move(s)));
  while (!played && played.error().code() == errc::timeout) {
    co_await cq::sleep(1s);
  }
}

TEST_CASE("a role that does not end after one fault is found and the trial replays it") {
  const testing::scenario sulking = []() -> cq::task<> {
    auto [a, b] = cq::open<PingPong>();
    co_await cq::all(pinger(std::move(a), 1), sulk_after_a_timeout(std::move(b)));
  };
  const testing::settings brief{.schedules = 1, .max_turns = 200};
  const auto found = testing::explore(sulking, brief);
  REQUIRE(found.failures.size() == 1);
  CHECK_THAT(found.summary(),
             mentions("trial {1, fault::timeout, 0}: it had not ended after 200 turns"));
  CHECK(testing::simulate(sulking, found.failures[0].tried, brief).problem ==
        found.failures[0].problem);
}

cq::task<> borrow_carelessly(cq::endpoint<PingPong, B> s, int& borrowed) {
  ++borrowed;
  (void)co_await cq::as_result(ponger(std::move(s)));
  --borrowed;
}

TEST_CASE("an injected exception is thrown in the role and is no session error") {
  int borrowed = 0;
  const testing::scenario careless = [&]() -> cq::task<> {
    auto [a, b] = cq::open<PingPong>();
    co_await cq::all(pinger(std::move(a), 1), borrow_carelessly(std::move(b), borrowed));
  };
  constexpr std::size_t first_receive = 2;
  CHECK(testing::simulate(careless, {1, fault::cancel, first_receive}).problem.empty());
  CHECK(borrowed == 0);
  const auto went = testing::simulate(careless, {1, fault::exception, first_receive});
  CHECK(went.problem.empty());
  CHECK(borrowed == 1);
  CHECK_THROWS_AS(std::rethrow_exception(went.thrown), testing::injected_exception);
}

TEST_CASE("a session that outlives its scenario is a problem") {
  std::optional<decltype(cq::open<Once>())> kept;
  const auto went = testing::simulate([&]() -> cq::task<> {
    kept.emplace(cq::open<Once>());
    co_return;
  });
  CHECK_THAT(went.problem, mentions("left a session open\nsession 1 of Once"));
}

TEST_CASE("steps that no run took are listed") {
  const auto found = testing::explore([]() -> cq::task<> {
    auto [a, b] = cq::open<PingPong>();
    co_await cq::all(pinger(std::move(a), 0), ponger(std::move(b)));
  });
  CHECK(found.passed());
  REQUIRE(found.uncovered.size() == 4);
  CHECK(found.uncovered[0] == "PingPong: A did not send Ping to B in state 0");
}

TEST_CASE("a seed decides the whole run") {
  const auto trace = [](std::uint64_t seed) {
    const auto kept = std::make_shared<cq::recorder>();
    testing::simulate([]() -> cq::task<> { co_await cq::all(three_rounds(), three_rounds()); },
                      {seed}, {.observers = {kept}});
    return kept->chrome_trace();
  };
  std::set<std::string> different;
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    different.insert(trace(seed));
    CHECK(different.contains(trace(seed)));
  }
  CHECK(different.size() > 5);
}

TEST_CASE("one role is tested alone against a played peer") {
  const auto served = testing::explore([]() -> cq::task<> {
    auto [a, b] = cq::open<PingPong>();
    co_await cq::all(testing::play(std::move(a)), ponger(std::move(b)));
  });
  CHECK(served.passed());
  CHECK(served.uncovered.empty());

  int answer = 0;
  testing::simulate([&]() -> cq::task<> {
    auto [a, b] = cq::open<PingPong>();
    answer = std::get<0>(co_await cq::all(pinger(std::move(a), 2),
                                          testing::play(std::move(b), [] { return Pong{7}; })));
  });
  CHECK(answer == 7);
}

TEST_CASE("offloaded work runs in the simulation") {
  int result = 0;
  CHECK(testing::simulate([&]() -> cq::task<> {
          result = co_await cq::offload([] { return 5; });
        }).problem.empty());
  CHECK(result == 5);
}

} // namespace exploring_tests
