#include "stage.hpp"

namespace timeout_tests {

TEST_CASE("a timeout names the role that waited and what for") {
  ON_EACH_STAGE();
  const bool per_channel = GENERATE(false, true);
  auto [a, b] = on.open<Once>(per_channel ? cq::options{}.timeout(24h).timeout<A, B>(20ms)
                                          : cq::options{}.timeout(20ms));
  const auto start = std::chrono::steady_clock::now();
  const auto [ta, tb] = on.attempt_all(doze(std::move(a)), receive_once(std::move(b)));
  CHECK(std::chrono::steady_clock::now() - start >= 20ms);
  check_killed(ta, cq::errc::timeout, "B");
  check_killed(tb, cq::errc::timeout, "B");
  CHECK_THAT(ta.what, mentions("B timed out after 20 ms waiting for a message from A"));
}

TEST_CASE("the timeout of a channel bounds the wait for room too") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Stream>(cq::options{}.capacity(1).timeout<A, B>(5ms));
  const auto [ta, tb] = on.attempt_all(producer(std::move(a), 100), doze(std::move(b)));
  check_killed(tb, cq::errc::timeout, "A");
  CHECK_THAT(ta.what, mentions("room to send to B"));
}

cq::role<> slow_ponger(cq::endpoint<PingPong, B> s) {
  co_await cq::sleep(20ms);
  co_return co_await ponger(std::move(s));
}

cq::role<int> patient_pinger(cq::endpoint<PingPong, A> s) {
  auto [pong, next] = co_await std::move(s).send<Ping>(1).recv().within(24h);
  co_return co_await std::move(next).send<Quit>().close(pong.n);
}

TEST_CASE("a step with its own timeout ignores that of the channel") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<PingPong>(cq::options{}.timeout<B, A>(1ms));
  CHECK(std::get<0>(on.run(patient_pinger(std::move(a)), slow_ponger(std::move(b)))) == 2);
}

cq::role<> hasty_server(cq::endpoint<PingPong, B> s) {
  co_return co_await std::move(s)
      .serve([](Ping, auto next) { return std::move(next).template send<Pong>(); },
             [](Quit, auto next) { return std::move(next).close(); })
      .within(2ms);
}

TEST_CASE("within bounds a serve") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<PingPong>();
  const auto [ta, tb] = on.attempt_all(doze(std::move(a)), hasty_server(std::move(b)));
  check_killed(ta, cq::errc::timeout, "B");
}

TEST_CASE("the general timeout bounds close") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Once>(cq::options{}.timeout(5ms));
  const auto [ta, tb] = on.attempt_all(send_once(std::move(a), 1), doze(std::move(b)));
  check_killed(tb, cq::errc::timeout, "A");
  CHECK_THAT(ta.what, mentions("the other roles to close"));
}

TEST_CASE("a deadline ends a session whether it is busy or asleep") {
  ON_EACH_STAGE();
  const bool busy = GENERATE(false, true);
  auto [a, b] = on.open<PingPong>(cq::options{}.deadline(50ms));
  const auto [ta, tb] = busy ? on.attempt_all(pinger(std::move(a), -1), ponger(std::move(b)))
                             : on.attempt_all(doze(std::move(a)), doze(std::move(b)));
  CHECK(ta.code == cq::errc::timeout);
  CHECK(tb.code == cq::errc::timeout);
  CHECK_THAT(ta.what, mentions("deadline"));
}

cq::role<> send_after(cq::endpoint<Once, A> s, std::chrono::microseconds delay) {
  co_await cq::sleep(delay);
  co_return co_await send_once(std::move(s), 42);
}

TEST_CASE("a message that races its timeout is delivered or the session is killed") {
  ON_EACH_STAGE();
  for (int i = 0; i < 100; ++i) {
    auto [a, b] = on.open<Once>(cq::options{}.timeout<A, B>(500us));
    const auto [ta, tb] =
        on.attempt_all(send_after(std::move(a), 300us + (i * 4us)), receive_once(std::move(b)));
    CHECK(ta.ok == tb.ok);
    if (!tb.ok) {
      check_killed(ta, cq::errc::timeout, "B");
      check_killed(tb, cq::errc::timeout, "B");
    }
  }
}

} // namespace timeout_tests
