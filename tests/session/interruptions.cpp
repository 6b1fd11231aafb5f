// A task hears of each cancel and each kill once: not twice, and not never.

#include <support/cast.hpp>
#include <support/gate.hpp>

#include <colloquy/transport.hpp>

#include <algorithm>
#include <stdexcept>
#include <stop_token>
#include <vector>

namespace interruption_tests {

using Waiting = cq::endpoint<Once, B>;

/// Yields whether it was cancelled and could then clean up.
template <class... Others>
cq::task<bool> clean_up(Waiting s, std::atomic<bool>& begun, [[maybe_unused]] Others... others) {
  begun = true;
  const auto step = co_await cq::as_result(std::move(s).recv());
  const auto nap = co_await cq::as_result(cq::sleep(1ms));
  co_return !step && step.error().code() == cq::errc::cancelled && nap.has_value();
}

cq::task<> take_the_first_worker() { co_return; }

cq::task<bool> clean_up_below(Waiting s, std::atomic<bool>& begun) {
  const auto [nothing, cleaned] =
      co_await cq::all(cq::spread, take_the_first_worker(), clean_up(std::move(s), begun));
  co_return cleaned;
}

TEST_CASE("one cancel interrupts a task once by whichever way it comes") {
  cq::thread_pool pool{GENERATE(1U, 2U)};
  const int way = GENERATE(0, 1, 2);
  for (int round = 0; round < 30; ++round) {
    auto [a, b] = cq::open<Once>();
    auto [c, d] = cq::open<Once>();
    std::atomic<bool> begun{false};
    auto running = pool.spawn(attempt(doze(std::move(a))),
                              way == 0   ? clean_up(std::move(b), begun)
                              : way == 1 ? clean_up(std::move(b), begun, std::move(d))
                                         : clean_up_below(std::move(b), begun));
    pool.run(until([&] { return begun.load(); }));
    running.cancel();
    REQUIRE(std::get<1>(running.join()));
  }
}

cq::task<> block_until(const std::atomic<bool>& released) {
  co_await cq::offload([&] { released.wait(false); });
}

cq::task<outcome> retry_after_a_timeout(std::atomic<bool>& timed_out, std::atomic<bool>& released) {
  auto [a, b] = cq::open<Once>(cq::options{}.timeout(1ms));
  const std::stop_callback note{a.stop_token(), [&] { timed_out = true; }};
  (void)co_await cq::as_result(cq::all(receive_once(std::move(b)), block_until(released)));
  co_return co_await attempt(cq::sleep(24h));
}

TEST_CASE("a cancel is not lost behind another failure") {
  cq::thread_pool pool{1};
  std::atomic<bool> timed_out{false};
  std::atomic<bool> released{false};
  auto running = pool.spawn(retry_after_a_timeout(timed_out, released));
  pool.run(until([&] { return timed_out.load(); }));
  running.cancel();
  released = true;
  released.notify_all();
  CHECK(std::get<0>(running.join()).code == cq::errc::cancelled);
}

cq::task<int> tidy(Waiting old, Waiting fresh) {
  (void)co_await cq::as_result(std::move(old).recv());
  co_return co_await receive_once(std::move(fresh));
}

cq::task<int> go_on_after_a_cancel(Waiting old) {
  (void)co_await cq::as_result(cq::sleep(24h));
  auto [a, b] = cq::open<Once>();
  co_return std::get<0>(
      co_await cq::all(tidy(std::move(old), std::move(b)), send_once(std::move(a), 5)));
}

TEST_CASE("a cancel that was told kills no later session") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  auto running = pool.spawn(go_on_after_a_cancel(std::move(b)));
  running.cancel();
  CHECK(std::get<0>(running.join()) == 5);
}

cq::task<> cancel_and_throw(cq::endpoint<Once, A> s) {
  std::move(s).cancel();
  throw std::runtime_error{"unrelated"};
  co_return;
}

cq::task<outcome> outlive_a_failure([[maybe_unused]] Waiting s, cq::task<> failing) {
  (void)co_await attempt(cq::all(cq::as_task(cq::sleep(24h)), std::move(failing)));
  co_return co_await attempt(cq::sleep(24h));
}

TEST_CASE("a kill is not lost behind another failure") {
  auto [a, b] = cq::open<Once>();
  check_killed(std::get<0>(cq::thread_pool{1}.run(
                   outlive_a_failure(std::move(b), cancel_and_throw(std::move(a))))),
               cq::errc::cancelled, "A");
}

cq::task<> supervise_while_holding([[maybe_unused]] Waiting s, int& tries) {
  co_await cq::supervise(cq::restart_policy{}.back_off(0ms, 0ms), [&] {
    ++tries;
    return cq::sleep(24h);
  });
}

cq::task<> drop_soon([[maybe_unused]] cq::endpoint<Once, A> s) { co_await cq::sleep(0ms); }

TEST_CASE("a supervisor does not swallow the kill of a session that its task holds") {
  auto [a, b] = cq::open<Once>();
  int tries = 0;
  check_killed(std::get<0>(cq::thread_pool{1}.run(
                   attempt(supervise_while_holding(std::move(b), tries)), drop_soon(std::move(a)))),
               cq::errc::dropped, "A");
  CHECK(tries == 1);
}

cq::task<> hang_up(cq::transport::peer<Once, B>& remote) {
  co_await cq::sleep(0ms);
  remote.fail(cq::errc::disconnected, "hung up");
}

TEST_CASE("a transport may fail while one of its steps waits") {
  auto [a, b] = cq::open<Once>();
  cq::transport::peer remote{std::move(b)};
  check_killed(
      std::get<0>(cq::thread_pool{1}.run(attempt(remote.receive([](Ping) {})), hang_up(remote))),
      cq::errc::disconnected, "B");
}

cq::role<> fail_at_once([[maybe_unused]] Waiting s) {
  co_await cq::sleep(0ms);
  throw std::runtime_error{"disk full"};
}

cq::task<outcome> play_both_then_sleep(cq::endpoint<Once, A> a, Waiting b) {
  (void)co_await attempt(cq::all(send_once(std::move(a), 1), fail_at_once(std::move(b))));
  co_return co_await attempt(cq::sleep(1ms));
}

TEST_CASE("a task that has given its endpoints to others is left in peace") {
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(play_both_then_sleep(std::move(a), std::move(b)))).ok);
}

cq::task<outcome> nap_then_receive(Waiting s) {
  const outcome nap = co_await attempt(cq::sleep(1h));
  co_await receive_once(std::move(s));
  co_return nap;
}

cq::task<> attend_two(Waiting one, Waiting two) {
  const auto [first, second] =
      co_await cq::all(attempt(doze(std::move(one))), nap_then_receive(std::move(two)));
  expect(!first.ok && second.ok, "only the first was interrupted");
}

TEST_CASE("the kill of one session leaves the sibling that plays another alone") {
  check_simulated(
      []() -> cq::task<> {
        auto [a1, b1] = cq::open<Once>();
        auto [a2, b2] = cq::open<Once>();
        co_await cq::all(attend_two(std::move(b1), std::move(b2)), drop_soon(std::move(a1)),
                         send_once(std::move(a2), 1));
      },
      1h);
}

cq::task<> ask_for_the_token(const Waiting* s) {
  (void)s->stop_token();
  co_return;
}

cq::task<outcome> lend_then_doze(Waiting s, cq::thread_pool& lent_to, gate& returned) {
  auto borrower = lent_to.spawn(ask_for_the_token(&s));
  co_await cq::offload([&] { borrower.join(); });
  returned.open();
  co_return co_await attempt(cq::sleep(24h));
}

TEST_CASE("a parameter still interrupts after another task has used it") {
  cq::thread_pool pool{1};
  cq::thread_pool other{1};
  gate returned;
  auto [a, b] = cq::open<Once>();
  auto running =
      pool.spawn(lend_then_doze(std::move(b), GENERATE(false, true) ? pool : other, returned));
  returned.wait();
  std::move(a).cancel();
  check_killed(std::get<0>(running.join()), cq::errc::cancelled, "A");
}

cq::task<Waiting> hand_back(Waiting s) { co_return s; }

cq::task<outcome> lend_then_use(Waiting s, cq::endpoint<Once, A>* peer, cq::thread_pool& lent_to) {
  auto borrower = lent_to.spawn(ask_for_the_token(&s));
  co_await cq::offload([&] { borrower.join(); });
  if (peer == nullptr) {
    (void)s.stop_token();
    std::move(s).cancel();
  } else {
    s = co_await hand_back(std::move(s));
    std::move(*peer).cancel();
  }
  co_return co_await attempt(cq::sleep(0ms));
}

TEST_CASE("a parameter that another task has used is still its own task's") {
  cq::thread_pool pool{1};
  const bool by_peer = GENERATE(false, true);
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(pool.run(lend_then_use(std::move(b), by_peer ? &a : nullptr, pool))).ok ==
        !by_peer);
}

cq::task<bool> interrupted_once() {
  const auto slept = co_await cq::as_result(cq::sleep(24h));
  co_return !slept;
}

cq::task<std::ptrdiff_t> doze_in_a_crowd([[maybe_unused]] Waiting s, cq::endpoint<Once, A> peer) {
  std::vector<cq::task<bool>> crowd;
  while (crowd.size() < 100'000) {
    crowd.push_back(interrupted_once());
  }
  crowd.push_back([]([[maybe_unused]] cq::endpoint<Once, A> dropped) -> cq::task<bool> {
    co_return false;
  }(std::move(peer)));
  const std::vector<bool> told = co_await cq::all(std::move(crowd));
  co_return std::ranges::count(told, true);
}

TEST_CASE("a kill interrupts each of a hundred thousand children") {
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(doze_in_a_crowd(std::move(b), std::move(a)))) ==
        100'000);
}

} // namespace interruption_tests
