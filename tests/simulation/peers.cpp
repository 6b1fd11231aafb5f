// A transport's peer at a par, and what its task is told when it fails.

#include <support/cast.hpp>

#include <colloquy/testing.hpp>
#include <colloquy/transport.hpp>

#include <latch>
#include <vector>

namespace peer_tests {

namespace testing = cq::testing;

struct Pair : protocol<roles<A, B, C>, par<msg<B, A, Ping>, msg<C, A, Pong>>> {};
using StandIn = cq::transport::peer<Pair, A>;

cq::task<int> stand_in(StandIn whole) {
  int sum = whole.must_split() ? 100 : 0;
  std::vector<StandIn> strands = std::move(whole).split();
  for (StandIn& each : strands) {
    co_await each.receive([&](auto message) { sum += message.n; });
    sum += each.must_join() ? 10 : 0;
  }
  StandIn rest = StandIn::join(std::move(strands));
  co_await rest.close();
  co_return sum;
}

TEST_CASE("a transport's peer splits and joins") {
  int sum = 0;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    auto results = co_await cq::all(stand_in(StandIn{std::move(a)}),
                                    testing::play(std::move(b), [] { return Ping{1}; }),
                                    testing::play(std::move(c), [] { return Pong{2}; }));
    sum = std::get<0>(results);
  });
  CHECK(went.problem == "");
  CHECK(sum == 123);
}

cq::task<> fail_and_sleep(StandIn whole, bool by_violation) {
  std::vector<StandIn> strands = std::move(whole).split();
  if (by_violation) {
    (void)attempt_call([&] { return std::move(strands[0]).split(); });
  } else {
    strands[0].fail(cq::errc::disconnected, "hung up");
    strands[1].fail(cq::errc::disconnected, "hung up");
  }
  co_await cq::sleep(1s);
}

TEST_CASE("a peer that split is not told again of a failure that it knows") {
  const bool by_violation = GENERATE(false, true);
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    co_await fail_and_sleep(StandIn{std::move(a)}, by_violation);
  });
  CHECK(went.problem == "");
}

cq::task<> hang_up_and_sleep(StandIn whole, bool waits_first) {
  if (waits_first) {
    co_await cq::sleep(1s);
  }
  whole.fail(cq::errc::disconnected, "hung up");
  co_await cq::sleep(1s);
}

TEST_CASE("a peer is not told of its own failure, whether or not it has waited before") {
  const bool waits_first = GENERATE(false, true);
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    co_await hang_up_and_sleep(StandIn{std::move(a)}, waits_first);
  });
  CHECK(went.problem == "");
}

cq::task<> stand_in_for_two(cq::transport::peer<Pair, B> b,
                            [[maybe_unused]] cq::transport::peer<Pair, C> c, outcome& closing) {
  closing = co_await attempt(b.close());
  co_await cq::sleep(1s);
}

TEST_CASE("a task with two peers of one session is told of a violation once") {
  outcome closing;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    co_await stand_in_for_two(cq::transport::peer{std::move(b)}, cq::transport::peer{std::move(c)},
                              closing);
  });
  CHECK(went.problem == "");
  check_killed(closing, cq::errc::protocol_violation, "B");
}

cq::task<outcome> violate_and_sleep(StandIn whole, std::latch& started, std::latch& cancelled) {
  co_await cq::offload([&] {
    started.count_down();
    cancelled.wait();
  });
  (void)co_await attempt(whole.close());
  co_return co_await attempt(cq::as_task(cq::sleep(24h)));
}

TEST_CASE("a peer's violation does not stand in for a cancel") {
  std::latch started{1};
  std::latch cancelled{1};
  auto [a, b, c] = cq::open<Pair>();
  cq::thread_pool pool{1};
  auto running = pool.spawn(violate_and_sleep(StandIn{std::move(a)}, started, cancelled));
  started.wait();
  running.cancel();
  cancelled.count_down();
  CHECK(std::get<0>(running.join()).code == cq::errc::cancelled);
}

} // namespace peer_tests
