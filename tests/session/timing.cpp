// A timeout bounds one wait, and a deadline the whole session. Both are met exactly.

#include <support/cast.hpp>
#include <support/gate.hpp>

namespace timing_tests {

struct Two : protocol<roles<A, B>, msg<A, B, Ping>, msg<A, B, Pong>> {};

cq::role<> send_slowly(cq::endpoint<Two, A> s, std::chrono::milliseconds first,
                       std::chrono::milliseconds second) {
  co_await cq::sleep(first);
  auto next = co_await std::move(s).send<Ping>();
  co_await cq::sleep(second);
  co_return co_await std::move(next).send<Pong>().close();
}

cq::role<> receive_in_a_chain(cq::endpoint<Two, B> s) {
  auto end = co_await std::move(s).recv(std::ignore).within(24h).recv(std::ignore).within(400ms);
  co_return co_await std::move(end).close();
}

// In real time, because the simulator's sessions are observed, and so never on the fast path.
TEST_CASE("each wait of a chain has its own time") {
  auto [a, b] = cq::open<Two>();
  CHECK_NOTHROW(cq::thread_pool{1}.run(send_slowly(std::move(a), 450ms, 1ms),
                                       receive_in_a_chain(std::move(b))));
}

struct Told : protocol<roles<A, B, C>, announced<A, seq<msg<A, B, Ping>, msg<B, C, Ping>>,
                                                 seq<msg<A, B, Quit>, msg<A, C, Quit>>>> {};

cq::role<> choose_late(cq::endpoint<Told, A> s) {
  co_await cq::sleep(500ms);
  co_return co_await std::move(s).send<Ping>().close();
}

cq::role<> never_relay(cq::endpoint<Told, B> s) {
  auto got = co_await std::move(s).offer();
  co_await cq::sleep(24h);
  co_return co_await got.take<Ping>().next.send<Ping>().close();
}

TEST_CASE("the wait after an announcement is a new one") {
  check_simulated(
      []() -> cq::task<> {
        auto [a, b, c] = cq::open<Told>(cq::options{}.timeout<B, C>(300ms));
        const auto ended = co_await cq::as_result(
            cq::all(choose_late(std::move(a)), never_relay(std::move(b)), std::move(c).offer()));
        expect(ended.error().code() == cq::errc::timeout, "it timed out");
      },
      800ms);
}

cq::task<> ask_a_slow_back_end([[maybe_unused]] cq::endpoint<Once, A> front,
                               cq::endpoint<Once, B> back) {
  co_await receive_once(std::move(back));
}

TEST_CASE("a deadline is kept while its only role waits on another session") {
  auto [front, client] = cq::open<Once>(cq::options{}.deadline(20ms));
  auto [back_end, back] = cq::open<Once>();
  gate killed;
  const std::stop_callback note{client.stop_token(), [&] { killed.open(); }};
  cq::thread_pool pool{1};
  auto asking = pool.spawn(ask_a_slow_back_end(std::move(front), std::move(back)));
  killed.wait();
  pool.run(send_once(std::move(back_end), 1));
  CHECK_NOTHROW(asking.join());
  check_killed(std::get<0>(pool.run(attempt(std::move(client).recv()))), cq::errc::timeout, "A");
}

TEST_CASE("a deadline is kept while no task has an endpoint") {
  check_simulated(
      []() -> cq::task<> {
        cq::mailbox<decltype(cq::open<Once>())> shelf{1};
        cq::mailbox<int> killed{1};
        auto both = cq::open<Once>(cq::options{}.deadline(1h));
        const std::stop_callback note{std::get<0>(both).stop_token(), [&] { killed.close(); }};
        shelf.try_push(std::move(both));
        (void)co_await killed.pop();
      },
      1h);
}

cq::task<cq::endpoint<Two, A>::after<Ping>> send_first(cq::endpoint<Two, A> s) {
  co_return co_await std::move(s).send<Ping>();
}

TEST_CASE("a deadline outlives the pool that first kept it") {
  auto [a, b] = cq::open<Two>(cq::options{}.deadline(50ms));
  const auto [sent] = cq::thread_pool{1}.run(cq::as_result(send_first(std::move(a))));
  CHECK(std::get<0>(cq::thread_pool{1}.run(attempt(doze(std::move(b))))).code == cq::errc::timeout);
}

} // namespace timing_tests
