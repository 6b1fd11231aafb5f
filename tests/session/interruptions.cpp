// A task hears of each cancel and each kill once: not twice, and not never.

#include <support/cast.hpp>

#include <colloquy/transport.hpp>

#include <stdexcept>
#include <stop_token>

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

} // namespace interruption_tests
