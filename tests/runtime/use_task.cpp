#include <support/cast.hpp>

#include <colloquy/asio.hpp>

#include <asio/local/connect_pair.hpp>
#include <asio/local/stream_protocol.hpp>
#include <asio/read.hpp>
#include <asio/steady_timer.hpp>
#include <asio/write.hpp>

#include <string>

namespace use_task_tests {

using socket = asio::local::stream_protocol::socket;

cq::task<std::string> echo_through_sockets() {
  const auto executor = co_await cq::this_executor();
  socket near{executor};
  socket far{executor};
  asio::local::connect_pair(near, far);
  const std::string sent = "hello";
  std::string got(5, ' ');
  const std::size_t written = co_await asio::async_write(near, asio::buffer(sent), cq::use_task);
  co_await asio::async_read(far, asio::buffer(got), cq::use_task);
  near.close();
  const outcome after_close =
      co_await attempt(far.async_read_some(asio::buffer(got), cq::use_task));
  co_return got + std::to_string(written) + " " + after_close.what;
}

TEST_CASE("a task awaits Asio operations and gets their results and errors") {
  CHECK(std::get<0>(cq::thread_pool{1}.run(echo_through_sockets())) == "hello5 End of file");
}

cq::task<outcome> read_in_vain([[maybe_unused]] cq::endpoint<Once, B> s) {
  const auto executor = co_await cq::this_executor();
  socket near{executor};
  socket far{executor};
  asio::local::connect_pair(near, far);
  std::string got(5, ' ');
  const outcome told = co_await attempt(asio::async_read(far, asio::buffer(got), cq::use_task));
  asio::steady_timer tidy_up{executor, 1ms};
  co_await tidy_up.async_wait(cq::use_task);
  co_return told;
}

cq::task<> cancel_soon(cq::endpoint<Once, A> s, bool wait) {
  if (wait) {
    co_await cq::sleep(1ms);
  }
  std::move(s).cancel();
}

TEST_CASE("a kill cancels the Asio operation of a role once") {
  auto [a, b] = cq::open<Once>();
  const auto results = cq::thread_pool{1}.run(cancel_soon(std::move(a), GENERATE(false, true)),
                                              read_in_vain(std::move(b)));
  check_killed(std::get<1>(results), cq::errc::cancelled, "A");
}

cq::task<> tick() {
  asio::steady_timer timer{co_await cq::this_executor(), 1ms};
  co_await timer.async_wait(cq::use_task);
}

TEST_CASE("a busy session does not starve Asio") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<PingPong>();
  auto busy = pool.spawn(pinger(std::move(a), -1), ponger(std::move(b)));
  pool.run(tick());
  CHECK(!busy.done());
}

} // namespace use_task_tests
