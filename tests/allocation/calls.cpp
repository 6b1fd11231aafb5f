#include "counting.hpp"

#include <support/deployment.hpp>

namespace allocation_tests {

constexpr int warm_calls = 200;
constexpr int counted_calls = 1000;

cq::task<> call_once(cq::tcp::node& own) {
  (void)co_await send_once(co_await own.connect<Once, A>(), 0);
}

cq::task<std::size_t> count_over_calls(cq::tcp::node& own) {
  // A session is sometimes tidied away only after the next has begun, so there must be blocks for
  // both.
  for (int i = 0; i < 2; ++i) {
    co_await cq::all(call_once(own), call_once(own), call_once(own));
  }
  std::size_t warm = 0;
  for (int i = 0; i < warm_calls + counted_calls; ++i) {
    warm = i == warm_calls ? allocations_here() : warm;
    (void)co_await send_once(co_await own.connect<Once, A>(), i);
  }
  co_return allocations_here() - warm;
}

TEST_CASE("short sessions on a warm connection allocate next to nothing, on either side") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  cq::tcp::node a{net.of("A")};
  cq::tcp::node b{net.of("B")};
  auto serving = pool.spawn(b.serve<Once, B>(receive_once));
  CHECK(std::get<0>(pool.run(count_over_calls(a))) < counted_calls / 100);
}

} // namespace allocation_tests
