#include <support/cast.hpp>
#include <support/gate.hpp>

#include <colloquy/asio.hpp>

#include <asio/bind_cancellation_slot.hpp>
#include <asio/co_spawn.hpp>
#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <asio/thread_pool.hpp>
#include <asio/use_awaitable.hpp>
#include <asio/use_future.hpp>

#include <csignal>
#include <optional>
#include <stdexcept>
#include <thread>

namespace async_spawn_tests {

cq::task<int> whole_session(int rounds) {
  auto [a, b] = cq::open<PingPong>(cq::options{}.timeout(1h));
  asio::steady_timer timer{co_await cq::this_executor(), 1ms};
  co_await timer.async_wait(cq::use_task);
  co_await cq::sleep(1ms);
  const int wanted = co_await cq::offload([&] { return rounds; });
  co_return std::get<0>(co_await cq::all(pinger(std::move(a), wanted), ponger(std::move(b))));
}

TEST_CASE("an io_context runs a session and returns when it has ended") {
  asio::io_context context;
  int by_callback = 0;
  int by_coroutine = 0;
  cq::async_spawn(context, whole_session(5),
                  [&](const std::exception_ptr& error, int n) { by_callback = error ? -1 : n; });
  auto by_future = cq::async_spawn(context, whole_session(6), asio::use_future);
  auto failing =
      cq::async_spawn(context, std::get<0>(cq::open<Once>()).send<Ping>(), asio::use_future);
  const auto awaiting = [&]() -> asio::awaitable<void> {
    by_coroutine =
        co_await cq::async_spawn(context.get_executor(), whole_session(7), asio::use_awaitable);
  };
  asio::co_spawn(context, awaiting, [](const std::exception_ptr&) {});
  context.run();
  CHECK(std::tuple{by_callback, by_future.get(), by_coroutine} == std::tuple{5, 6, 7});
  CHECK_THROWS_AS(failing.get(), cq::session_error);
}

TEST_CASE("the roles of a session may be separate operations on an Asio thread pool") {
  asio::thread_pool threads{3};
  for (int i = 0; i < 50; ++i) {
    auto [a, b] = cq::open<PingPong>();
    auto answering = cq::async_spawn(threads, ponger(std::move(b)), asio::use_future);
    CHECK(cq::async_spawn(threads, pinger(std::move(a), 50), asio::use_future).get() == 50);
    answering.get();
  }
  threads.join();
}

TEST_CASE("cancelling the operation kills a busy session") {
  asio::io_context context;
  asio::cancellation_signal signal;
  outcome told;
  cq::async_spawn(
      context, whole_session(-1),
      asio::bind_cancellation_slot(signal.slot(), [&](const std::exception_ptr& error, int) {
        told = attempt_call([&] { std::rethrow_exception(error); });
      }));
  asio::steady_timer timer{context, 20ms};
  timer.async_wait([&](std::error_code) { signal.emit(asio::cancellation_type::terminal); });
  context.run();
  CHECK(told.code == cq::errc::cancelled);
}

cq::task<> await_timer([[maybe_unused]] cq::endpoint<Once, A> s, bool& waiting) {
  asio::steady_timer timer{co_await cq::this_executor(), 24h};
  waiting = true;
  co_await timer.async_wait(cq::use_task);
}

TEST_CASE("destroying the context stops its sessions") {
  auto [a, b] = cq::open<Once>();
  {
    asio::io_context context;
    bool waiting = false;
    cq::async_spawn(context, await_timer(std::move(a), waiting),
                    [](const std::exception_ptr&) { FAIL("it was called"); });
    if (GENERATE(false, true)) {
      context.poll();
      CHECK(waiting);
    }
  }
  CHECK(!std::get<0>(cq::thread_pool{1}.run(attempt(receive_once(std::move(b))))).ok);
}

cq::task<> take_a_turn() { co_return; }

cq::task<> lose_to_a_caught_exception(std::optional<cq::endpoint<Once, A>>& held, int turns) {
  for (; turns > 0; --turns) {
    co_await take_a_turn();
  }
  try {
    const auto lost = std::move(held);
    throw std::runtime_error{"caught"};
  } catch (const std::runtime_error&) { // NOLINT(bugprone-empty-catch)
  }
}

// With some number of turns, the kill begins in one slice and is completed in the next.
TEST_CASE("a kill is completed although each slice runs on another thread") {
  auto [a, b] = cq::open<Once>();
  std::optional held{std::move(a)};
  asio::io_context context;
  cq::async_spawn(context, lose_to_a_caught_exception(held, GENERATE(range(0, 4))),
                  [](const std::exception_ptr& /*failure*/) {});
  while (!context.stopped()) {
    std::thread{[&] { context.run_one(); }}.join();
  }
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(receive_once(std::move(b))))),
               cq::errc::dropped, "A");
}

cq::task<int> await_signal([[maybe_unused]] cq::endpoint<Once, B> s, bool raise) {
  asio::signal_set signals{co_await cq::this_executor(), SIGUSR1};
  if (raise) {
    std::raise(SIGUSR1);
  }
  co_return co_await signals.async_wait(cq::use_task);
}

TEST_CASE("a role awaits a signal and a kill ends the wait") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(pool.run(await_signal(std::move(b), true))) == SIGUSR1);
  std::tie(a, b) = cq::open<Once>(cq::options{}.deadline(5ms));
  CHECK(std::get<0>(pool.run(attempt(await_signal(std::move(b), false)))).code ==
        cq::errc::timeout);
}

cq::task<> get_stuck_cleaning_up(gate& stuck) {
  (void)co_await cq::as_result(cq::sleep(24h));
  stuck.open();
  co_await cq::sleep(24h);
}

cq::task<> await_through_asio(gate& started, gate& stuck) {
  const auto executor = co_await cq::this_executor();
  auto operation = cq::async_spawn(executor, get_stuck_cleaning_up(stuck), cq::use_task);
  asio::post(executor, [&] { started.open(); });
  co_await operation;
}

cq::task<bool> clean_up_briefly() {
  (void)co_await cq::as_result(cq::sleep(24h));
  const auto slept = co_await cq::as_result(cq::sleep(1ms));
  co_return slept.has_value();
}

cq::task<bool> clean_up_through_asio([[maybe_unused]] cq::endpoint<Once, B> s, gate& started) {
  const auto executor = co_await cq::this_executor();
  asio::post(executor, [&] { started.open(); });
  co_return co_await cq::async_spawn(executor, clean_up_briefly(), cq::use_task);
}

cq::task<bool> await_the_peer([[maybe_unused]] cq::endpoint<Once, A> s,
                              cq::handle<cq::task<bool>> peer) {
  co_return std::get<0>(co_await peer);
}

TEST_CASE("a kill that also comes through a handle cancels an Asio operation once") {
  gate started;
  std::stop_source outside; // NOLINT(misc-const-correctness)
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>(cq::options{}.stop_token(outside.get_token()));
  auto running = pool.spawn(
      await_the_peer(std::move(a), pool.spawn(clean_up_through_asio(std::move(b), started))));
  started.wait();
  pool.run(cq::sleep(0ms));
  outside.request_stop();
  CHECK(std::get<0>(running.join()));
}

TEST_CASE("each stop cancels an Asio operation again") {
  gate started;
  gate stuck;
  std::optional<cq::thread_pool> pool{std::in_place, 1};
  auto running = pool->spawn(await_through_asio(started, stuck));
  started.wait();
  running.cancel();
  stuck.wait();
  if (GENERATE(false, true)) {
    running.cancel();
  } else {
    pool.reset();
  }
  CHECK_THROWS_AS(running.join(), cq::session_error);
}

} // namespace async_spawn_tests
