#include <support/cast.hpp>

#include <optional>
#include <vector>

namespace delegation_tests {

using Asking = cq::endpoint<PingPong, A>;

struct Rest {
  Asking::after<Ping> waiting;
};
struct Handover : protocol<roles<C, D>, msg<C, D, Rest>> {};

cq::role<> begin_and_delegate(Asking s, cq::endpoint<Handover, C> carrier) {
  auto waiting = co_await std::move(s).send<Ping>(41);
  co_return co_await std::move(carrier).send<Rest>(std::move(waiting)).close();
}

cq::role<int> take_over(cq::endpoint<Handover, D> carrier) {
  auto [rest, end] = co_await std::move(carrier).recv();
  auto [pong, next] = co_await std::move(rest.waiting).recv();
  (void)co_await std::move(next).send<Quit>().close();
  co_return co_await std::move(end).close(pong.n);
}

TEST_CASE("an endpoint travels in mid-protocol to another worker") {
  cq::thread_pool pool{2};
  for (int i = 0; i < 200; ++i) {
    auto [a, b] = cq::open<PingPong>();
    auto [c, d] = cq::open<Handover>();
    CHECK(std::get<1>(pool.run(cq::spread, begin_and_delegate(std::move(a), std::move(c)),
                               take_over(std::move(d)), ponger(std::move(b)))) == 42);
  }
}

cq::task<> delegate_then_sleep(Asking s, cq::endpoint<Handover, C> carrier) {
  auto waiting = co_await std::move(s).send<Ping>();
  (void)co_await std::move(carrier).send<Rest>(std::move(waiting)).close();
  co_await cq::sleep(1ms);
}

cq::role<> take_and_drop(cq::endpoint<Handover, D> carrier) {
  co_return co_await std::move(carrier).recv(std::ignore).close();
}

TEST_CASE("the kill of a delegated session leaves its former holder in peace") {
  auto [a, b] = cq::open<PingPong>();
  auto [c, d] = cq::open<Handover>();
  const auto [former, taker, other] =
      cq::thread_pool{1}.run(attempt(delegate_then_sleep(std::move(a), std::move(c))),
                             take_and_drop(std::move(d)), attempt(ponger(std::move(b))));
  CHECK(former.what.empty());
  check_killed(other, cq::errc::dropped, "A");
}

TEST_CASE("an endpoint that could not be sent dies with its carrier") {
  auto [a, b] = cq::open<PingPong>();
  auto [c, d] = cq::open<Handover>();
  std::move(d).cancel("closed for lunch");
  const auto [former, other] = cq::thread_pool{1}.run(
      attempt(begin_and_delegate(std::move(a), std::move(c))), attempt(ponger(std::move(b))));
  check_killed(former, cq::errc::cancelled, "D");
  CHECK(other.origin == "A");
  CHECK_THAT(other.what, mentions("closed for lunch"));
}

struct Link;
struct Chain : protocol<roles<A, B>, msg<A, B, Link>> {};
struct Link {
  std::optional<cq::endpoint<Chain, B>> next;
};

/// Each session has the receiving end of the one before it queued.
cq::task<cq::endpoint<Chain, B>>
build_chain(int length, std::vector<cq::endpoint<Chain, A>::after<Link>>& senders) {
  std::optional<cq::endpoint<Chain, B>> last;
  for (int i = 0; i < length; ++i) {
    auto [a, b] = cq::open<Chain>(cq::options{}.capacity(1));
    auto end = co_await std::move(a).send<Link>(std::move(last));
    senders.push_back(std::move(end));
    last = std::optional{std::move(b)};
  }
  co_return std::move(*last);
}

TEST_CASE("a kill runs down a chain of ten thousand sessions") {
  std::vector<cq::endpoint<Chain, A>::after<Link>> senders;
  std::optional<cq::thread_pool> builder{std::in_place, 1};
  auto [head] = builder->run(build_chain(10'000, senders));
  if (GENERATE(false, true)) {
    builder.reset(); // so that the whole chain is swept on this thread
  }
  std::move(head).cancel();
  const auto [told] = cq::thread_pool{1}.run(attempt(std::move(senders.front()).close()));
  check_killed(told, cq::errc::dropped, "B");
}

} // namespace delegation_tests
