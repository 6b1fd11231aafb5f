#include "counting.hpp"

#include <support/cast.hpp>

#include <array>

namespace allocation_tests {

cq::role<std::size_t> counting_pinger(cq::endpoint<PingPong, A> s) {
  std::size_t warm = 0;
  for (int i = 0; i < 20'000; ++i) {
    warm = i == 2000 ? allocations_here() : warm;
    s = co_await std::move(s).send<Ping>(i).recv(std::ignore);
  }
  co_return co_await std::move(s).send<Quit>().close(allocations_here() - warm);
}

cq::role<> coroutine_ponger(cq::endpoint<PingPong, B> s) {
  using Answering = cq::endpoint<PingPong, B>;
  co_return co_await std::move(s).serve(
      [](Ping ping, Answering::after<Ping> next) -> cq::task<Answering> {
        co_return co_await std::move(next).send<Pong>(ping.n);
      },
      [](Quit, Answering::after<Quit> next) { return std::move(next).close(); });
}

TEST_CASE("the counter sees an allocation") {
  const std::size_t before = allocations_here();
  const std::string text(static_cast<std::size_t>(GENERATE(100)), 'x');
  CHECK(allocations_here() > before);
  CHECK(text.back() == 'x');
}

TEST_CASE("messages on one worker allocate nothing") {
  auto [a, b] = cq::open<PingPong>(GENERATE(cq::options{}, cq::options{}.timeout(1h).deadline(1h)));
  auto answering = GENERATE(false, true) ? ponger(std::move(b)) : coroutine_ponger(std::move(b));
  CHECK(std::get<0>(cq::thread_pool{1}.run(counting_pinger(std::move(a)), std::move(answering))) ==
        0);
}

using Three = seq<msg<A, B, Ping>, msg<A, B, Ping>, msg<A, B, Ping>>;
struct Batches
    : protocol<roles<A, B>, rec<"X", seq<Three, Three, Three, msg<B, A, Pong>, again<"X">>>> {};

cq::task<std::size_t> counting_batcher(cq::endpoint<Batches, A> s) {
  std::array<Ping, 9> batch;
  std::size_t warm = 0;
  for (int i = 0; i < 2000; ++i) {
    warm = i == 200 ? allocations_here() : warm;
    s = co_await std::move(s).scatter(batch).recv(std::ignore);
  }
  co_return allocations_here() - warm;
}

cq::task<> answer_batches(cq::endpoint<Batches, B> s) {
  for (std::array<Ping, 9> batch;;) {
    s = co_await std::move(s).gather(batch).send<Pong>();
  }
}

TEST_CASE("a long chain allocates nothing either") {
  auto [a, b] = cq::open<Batches>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(counting_batcher(std::move(a)),
                                           attempt(answer_batches(std::move(b))))) == 0);
}

} // namespace allocation_tests
