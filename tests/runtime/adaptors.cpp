// Colloquy's token and operation under Asio's own adaptors.

#include <support/asio_adaptors.hpp>
#include <support/cast.hpp>

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/redirect_error.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <asio/use_future.hpp>

#if ASIO_VERSION >= 103100
#include <asio/cancel_after.hpp>
#endif

#include <csignal>
#include <stdexcept>
#include <string>
#include <tuple>

namespace adaptor_tests {

using tcp = asio::ip::tcp;

cq::task<int> answer(bool fail) {
  co_await cq::sleep(0ms);
  if (fail) {
    throw std::runtime_error{"no answer"};
  }
  co_return 42;
}

cq::task<std::tuple<std::error_code, std::error_code, std::size_t>> redirect_both_ways() {
  const auto executor = co_await cq::this_executor();
  asio::steady_timer timer{executor, 1ms};
  std::error_code cleared = std::make_error_code(std::errc::io_error);
  co_await timer.async_wait(asio::redirect_error(cq::use_task, cleared));
  tcp::socket unopened{executor};
  std::string buffer(4, ' ');
  std::error_code set;
  const std::size_t count = co_await unopened.async_read_some(
      asio::buffer(buffer), asio::redirect_error(cq::use_task, set));
  co_return std::tuple{cleared, set, count};
}

TEST_CASE("redirect_error stores an operation's error in place of throwing it") {
  const auto [cleared, set, count] = std::get<0>(cq::thread_pool{1}.run(redirect_both_ways()));
  CHECK(!cleared);
  CHECK(set == asio::error::bad_descriptor);
  CHECK(count == 0);
}

cq::task<std::string> gather_tuples() {
  const auto executor = co_await cq::this_executor();
  tcp::socket unopened{executor};
  std::string buffer(4, ' ');
  const auto [error, count] =
      co_await unopened.async_read_some(asio::buffer(buffer), adaptors::as_tuple(cq::use_task));
  const auto [failure, nothing] =
      co_await cq::async_spawn(executor, answer(true), adaptors::as_tuple(cq::use_task));
  std::error_code untouched;
  const int number = co_await cq::async_spawn(executor, answer(false),
                                              asio::redirect_error(cq::use_task, untouched));
  co_return error.message() + (failure ? ", failed, " : ", succeeded, ") + std::to_string(number);
}

TEST_CASE("as_tuple yields the error of an operation and of spawned work") {
  CHECK(std::get<0>(cq::thread_pool{1}.run(gather_tuples())) == "Bad file descriptor, failed, 42");
}

cq::task<int> start_later() {
  const auto executor = co_await cq::this_executor();
  asio::steady_timer timer{executor, 1ms};
  auto waiting = timer.async_wait(adaptors::deferred);
  auto spawning = cq::async_spawn(executor, answer(false), adaptors::deferred);
  co_await std::move(waiting)(cq::use_task);
  co_return co_await std::move(spawning)(cq::use_task);
}

TEST_CASE("a deferred operation starts when it is given a token") {
  asio::io_context context;
  auto later = cq::async_spawn(context, start_later(), adaptors::deferred);
  CHECK(context.poll() == 0);
  context.restart();
  auto result = std::move(later)(asio::use_future);
  context.run();
  CHECK(result.get() == 42);
}

/// Goes on after each error, so only an exception ends it.
cq::task<> wait_doggedly([[maybe_unused]] cq::endpoint<Once, B> s, bool for_signal, bool redirect) {
  const auto executor = co_await cq::this_executor();
  asio::steady_timer timer{executor, 24h};
  asio::signal_set signals{executor, SIGUSR1};
  for (std::error_code error;;) {
    if (for_signal && redirect) {
      co_await signals.async_wait(asio::redirect_error(cq::use_task, error));
    } else if (for_signal) {
      co_await signals.async_wait(adaptors::as_tuple(cq::use_task));
    } else if (redirect) {
      co_await timer.async_wait(asio::redirect_error(cq::use_task, error));
    } else {
      co_await timer.async_wait(adaptors::as_tuple(cq::use_task));
    }
  }
}

TEST_CASE("a kill ends a task that turns its operations' errors into values") {
  auto [a, b] = cq::open<Once>(cq::options{}.deadline(5ms));
  const bool for_signal = GENERATE(false, true);
  const bool redirect = GENERATE(false, true);
  const auto told =
      cq::thread_pool{1}.run(attempt(wait_doggedly(std::move(b), for_signal, redirect)));
  CHECK(std::get<0>(told).code == cq::errc::timeout);
}

#if ASIO_VERSION >= 103100
cq::task<std::error_code> wait_briefly() {
  asio::steady_timer timer{co_await cq::this_executor(), 24h};
  std::error_code error;
  co_await timer.async_wait(asio::cancel_after(1ms, asio::redirect_error(cq::use_task, error)));
  co_return error;
}

cq::task<outcome> spawn_briefly() {
  const auto executor = co_await cq::this_executor();
  co_return co_await attempt(
      cq::async_spawn(executor, cq::sleep(24h), asio::cancel_after(1ms, cq::use_task)));
}

TEST_CASE("cancel_after limits an operation and spawned work") {
  const auto [error, spawned] = cq::thread_pool{1}.run(wait_briefly(), spawn_briefly());
  CHECK(error == asio::error::operation_aborted);
  CHECK(spawned.code == cq::errc::cancelled);

  asio::io_context context;
  auto [a, b] = cq::open<Once>();
  auto slow = cq::async_spawn(context, receive_once(std::move(b)),
                              asio::cancel_after(1ms, asio::use_future));
  auto quick = cq::async_spawn(context, answer(false), asio::cancel_after(24h, asio::use_future));
  context.run();
  CHECK(attempt_call([&] { return slow.get(); }).code == cq::errc::cancelled);
  CHECK(quick.get() == 42);
}
#endif

} // namespace adaptor_tests
