// Short sessions, one after the other.

#include "players.hpp"

namespace call_tests {

cq::task<> count_down(node& own) {
  for (int n = 3; n >= 0; --n) {
    (void)co_await cq::as_result(send_once(co_await own.connect<Once, A>(), n));
  }
}

cq::task<> stop_at_zero(cq::endpoint<Once, B> s, std::stop_source source) {
  auto [ping, end] = co_await std::move(s).recv();
  if (ping.n == 0) {
    source.request_stop();
  }
  (void)co_await std::move(end).close();
}

TEST_CASE("a session has closed at the server before the caller's next one can stop that") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  const std::stop_source source;
  auto serving = pool.spawn(
      b.serve<Once, B>([&](cq::endpoint<Once, B> s) { return stop_at_zero(std::move(s), source); },
                       cq::options{}.stop_token(source.get_token())));
  pool.run(count_down(a));
  const auto [totals] = serving.join();
  CHECK(totals.completed == 3);
  CHECK(totals.failed == 1);
}

} // namespace call_tests
