// `race`, `fail_fast`, and what they take as arguments.

#include <support/cast.hpp>
#include <support/gate.hpp>

#include <coroutine>
#include <stdexcept>
#include <variant>

namespace racing_tests {

cq::task<int> yield_after(std::chrono::seconds delay, int value) {
  co_await cq::sleep(delay);
  co_return value;
}

cq::task<int> fail_after(std::chrono::seconds delay, const char* what) {
  co_await cq::sleep(delay);
  throw std::runtime_error{what};
}

/// Takes a minute to clean up, and fails if that is interrupted too.
cq::task<> tidy_up(int& tidied) {
  const auto slept = co_await cq::as_result(cq::sleep(24h));
  co_await cq::sleep(1min);
  ++tidied;
  throw std::runtime_error{slept.error().what()};
}

TEST_CASE("a race yields its winner by position once the losers have cleaned up") {
  check_simulated(
      []() -> cq::task<> {
        int tidied = 0;
        const auto won = co_await cq::race(yield_after(2s, 2), yield_after(1s, 1), tidy_up(tidied));
        expect(won.index() == 1 && std::get<1>(won) == 1 && tidied == 1, "the second won");
        co_await cq::sleep(1s);
      },
      62s);
}

TEST_CASE("a race and fail_fast throw the first failure") {
  const bool racing = GENERATE(false, true);
  check_simulated(
      [&]() -> cq::task<> {
        int tidied = 0;
        auto work = racing ? attempt(cq::race(tidy_up(tidied), fail_after(1s, "first"),
                                              fail_after(2s, "second")))
                           : attempt(cq::all(cq::fail_fast, tidy_up(tidied), yield_after(0s, 0),
                                             fail_after(1s, "first"), fail_after(2s, "second")));
        const outcome ended = co_await work;
        expect(ended.what == "first" && tidied == 1, "the first failure was thrown");
      },
      61s);
}

cq::task<> fail_early_and_end_late() {
  std::exception_ptr failure;
  try {
    co_await fail_after(0s, "the loser's");
  } catch (...) {
    failure = std::current_exception();
  }
  (void)co_await cq::as_result(cq::sleep(24h));
  std::rethrow_exception(failure);
}

TEST_CASE("a race discards what a loser throws however old that is") {
  check_simulated(
      []() -> cq::task<> {
        const outcome ended =
            co_await attempt(cq::race(fail_early_and_end_late(), fail_after(1s, "the winner's")));
        expect(ended.what == "the winner's", "the winner's exception was thrown");
      },
      1s);
}

TEST_CASE("one cancel does not interrupt the clean-up of a racer twice") {
  check_simulated(
      []() -> cq::task<> {
        int tidied = 0;
        (void)co_await cq::race(cq::sleep(1s), cq::race(cq::sleep(24h), tidy_up(tidied)),
                                cq::all(cq::fail_fast, cq::sleep(24h), tidy_up(tidied)));
        expect(tidied == 2, "both cleaned up");
      },
      61s);
}

TEST_CASE("of several that need not wait the first wins and the others do nothing") {
  cq::mailbox<int> one{1};
  cq::mailbox<int> other{1};
  one.try_push(1);
  other.try_push(2);
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  const auto [won] = pool.run(cq::race(one.pop(), other.pop(), std::move(a).send<Ping>()));
  CHECK(std::get<0>(won) == 1);
  CHECK(other.try_pop() == 2);
  const auto [told] = pool.run(attempt(std::move(b).recv()));
  check_killed(told, cq::errc::cancelled, "");
  CHECK_THAT(told.what, mentions("lost a race"));
}

cq::task<> send_late(cq::endpoint<Once, A> s) {
  co_await cq::sleep(10500ms);
  co_await send_once(std::move(s), 7);
}

cq::task<> listen_in_rounds(cq::endpoint<Once, B> s) {
  for (int rounds = 0;; ++rounds) {
    const auto won = co_await cq::race(cq::first_ready(s), cq::sleep(1s));
    if (won.index() == 0) {
      const int got = co_await receive_once(std::move(s));
      expect(rounds == 10 && got == 7, "the message came in the eleventh round");
      co_return;
    }
  }
}

TEST_CASE("a first_ready that loses leaves its session alive") {
  check_simulated(
      []() -> cq::task<> {
        auto [a, b] = cq::open<Once>();
        co_await cq::all(send_late(std::move(a)), listen_in_rounds(std::move(b)));
      },
      10500ms);
}

cq::task<> await_a_message(cq::endpoint<Once, B>& s) { (void)co_await cq::first_ready(s); }

TEST_CASE("a loser does not kill a session that it has only borrowed") {
  check_simulated(
      []() -> cq::task<> {
        auto [a, b] = cq::open<Once>();
        (void)co_await cq::race(await_a_message(b), cq::sleep(1s));
        co_await cq::all(send_once(std::move(a), 1), receive_once(std::move(b)));
      },
      1s);
}

cq::task<int> receive_in_time(cq::endpoint<Once, B> s) {
  auto won = co_await cq::race(cq::race(std::move(s).recv(), cq::sleep(24h)), cq::sleep(24h));
  auto& [ping, next] = std::get<0>(std::get<0>(won));
  co_return (co_await std::move(next).close(ping.n)).value();
}

TEST_CASE("a step that wins goes on") {
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(receive_in_time(std::move(b)),
                                           send_once(std::move(a), 3))) == 3);
}

cq::task<> fail_deep_down(cq::endpoint<Once, A> s, int depth) { // NOLINT(misc-no-recursion)
  if (depth == 0) {
    throw std::runtime_error{"disk full"};
  }
  co_await cq::all(fail_deep_down(std::move(s), depth - 1));
}

TEST_CASE("fail_fast throws a role's own exception even if its echo ends first") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Once>();
  auto echo = receive_once(std::move(b));
  auto root = fail_deep_down(std::move(a), 5);
  auto running =
      GENERATE(false, true)
          ? pool.spawn(cq::fail_fast, std::move(echo), std::move(root), cq::sleep(24h))
          : pool.spawn(cq::spread, cq::fail_fast, std::move(echo), std::move(root), cq::sleep(24h));
  CHECK_THROWS_WITH(running.join(), "disk full");
}

TEST_CASE("run takes steps and handles and the awaitables of other libraries") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Once>();
  const auto [sent, got, inner, foreign] =
      pool.run(std::move(a).send<Ping>(1).close(2), std::move(b).recv(std::ignore).close(),
               pool.spawn(yield_after(0s, 4)), std::suspend_never{});
  CHECK(sent.value() == 2);
  CHECK(std::get<0>(inner) == 4);
  CHECK(pool.run(cq::fail_fast, yield_after(0s, 1), yield_after(0s, 2)) == std::tuple{1, 2});
}

TEST_CASE("a handle that loses a race is cancelled") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Once>();
  const auto [won] = pool.run(cq::race(pool.spawn(doze(std::move(a))), cq::sleep(0s)));
  CHECK(won.index() == 1);
  check_killed(std::get<0>(pool.run(attempt(std::move(b).recv()))), cq::errc::cancelled, "");
}

} // namespace racing_tests
