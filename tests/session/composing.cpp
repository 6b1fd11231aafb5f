#include <support/cast.hpp>

#include <colloquy/transport.hpp>

#include <array>
#include <climits>
#include <numeric>
#include <stdexcept>

namespace composing_tests {

template <std::size_t> struct Worker;
template <std::size_t N> using Workers = cq::family<Worker, N>;

template <std::size_t N>
struct Sum
    : protocol<roles<A, Workers<N>>, cq::scatter<A, Workers<N>, Ping>, cq::ring<Workers<N>, Pong>,
               cq::gather<Workers<N>, A, Pong>, msg<A, Workers<N>, Quit>> {};

template <std::size_t N> cq::role<std::array<Pong, N>> boss(cq::endpoint<Sum<N>, A> s) {
  std::array<Ping, N> shares{};
  for (std::size_t i = 0; i < N; ++i) {
    shares[i].n = static_cast<int>(i) + 1;
  }
  std::array<Pong, N> sums{};
  auto end = co_await std::move(s).scatter(shares).gather(sums).template send<Quit>();
  co_return co_await std::move(end).close(sums);
}

/// Reports the sum of the shares before its own; the first, of all.
template <std::size_t N, std::size_t I> cq::role<> worker(cq::endpoint<Sum<N>, Worker<I>> s) {
  auto [share, next] = co_await std::move(s).recv();
  Pong sum;
  if constexpr (I == 0) {
    auto round = co_await std::move(next).template send<Pong>(share.n).recv(sum);
    co_return co_await std::move(round).send(sum).recv(std::ignore).close();
  } else {
    auto turn = co_await std::move(next).recv(sum);
    co_return co_await std::move(turn)
        .template send<Pong>(sum.n + share.n)
        .send(sum)
        .recv(std::ignore)
        .close();
  }
}

template <std::size_t N> std::array<Pong, N> run_sum() {
  auto endpoints = cq::open<Sum<N>>();
  auto workers = cq::members<Workers<N>>(endpoints, [](auto s) { return worker(std::move(s)); });
  return std::get<0>(cq::thread_pool{2}.run(boss(std::move(std::get<0>(endpoints))),
                                            cq::as_task(cq::all(cq::spread, std::move(workers)))));
}

TEST_CASE("a family scatters and rings and gathers for any size") {
  CHECK(run_sum<2>()[0].n == 3);
  const auto sums = run_sum<4>();
  CHECK(std::array{sums[0].n, sums[1].n, sums[2].n, sums[3].n} == std::array{10, 1, 3, 6});
}

using Consuming = cq::endpoint<Stream, B>;

/// Ends only when the first two sessions have each delivered `wanted` messages in order.
cq::task<std::vector<std::size_t>> take_turns(std::vector<Consuming> sessions, std::size_t wanted) {
  std::vector<std::size_t> taken(sessions.size(), 0);
  while (std::min(taken[0], taken[1]) < wanted) {
    const std::size_t ready = co_await cq::first_ready(sessions);
    auto arrived = co_await std::move(sessions[ready]).offer();
    auto [item, next] = arrived.take<Tracked>();
    taken[ready] += static_cast<std::size_t>(item.value) == taken[ready] ? 1U : 0U;
    sessions[ready] = std::move(next);
  }
  co_return taken;
}

TEST_CASE("first_ready loses no message and starves no session") {
  auto [a1, b1] = cq::open<Stream>();
  auto [a2, b2] = cq::open<Stream>();
  auto [silent, b3] = cq::open<Stream>();
  std::vector<Consuming> sessions;
  for (Consuming* each : {&b1, &b2, &b3}) {
    sessions.push_back(std::move(*each));
  }
  const auto [taken, one, two] = cq::thread_pool{2}.run(
      cq::spread, take_turns(std::move(sessions), 1500), attempt(producer(std::move(a1), INT_MAX)),
      attempt(producer(std::move(a2), INT_MAX)));
  CHECK(std::min(taken[0], taken[1]) == 1500);
  CHECK(taken[2] == 0);
}

cq::task<int> outlive(cq::endpoint<Once, B> fragile, cq::endpoint<PingPong, B> sturdy) {
  const std::size_t ready = co_await cq::first_ready(sturdy, fragile);
  const auto failed = co_await cq::as_result(std::move(fragile).recv());
  co_await ponger(std::move(sturdy));
  co_return ready == 1 ? failed.error().code().value() : 0;
}

cq::task<int> ping_after_the_kill(cq::endpoint<Once, A> fragile, cq::endpoint<PingPong, A> s) {
  co_await attempt(doze(std::move(fragile)));
  co_await cq::sleep(0ms);
  co_return co_await pinger(std::move(s), 3);
}

TEST_CASE("a failure in one session leaves the other of its role alive") {
  auto [a1, b1] = cq::open<Once>(cq::options{}.timeout(2ms));
  auto [a2, b2] = cq::open<PingPong>();
  CHECK(cq::thread_pool{1}.run(outlive(std::move(b1), std::move(b2)),
                               ping_after_the_kill(std::move(a1), std::move(a2))) ==
        std::tuple{static_cast<int>(cq::errc::timeout), 3});
}

TEST_CASE("a supervisor reruns a killed session under its policy") {
  cq::thread_pool pool{1};
  int attempts = 0;
  int reports = 0;
  const auto flaky = [&]() -> cq::task<int> {
    auto [a, b] = cq::open<Once>();
    if (++attempts < 4) {
      std::move(a).cancel();
      co_return co_await receive_once(std::move(b));
    }
    co_return std::get<1>(
        co_await cq::all(send_once(std::move(a), attempts), receive_once(std::move(b))));
  };
  auto policy = cq::restart_policy{}.back_off(2ms, 4ms).on_restart(
      [&](const std::exception_ptr&) { ++reports; });
  CHECK_THROWS_AS(pool.run(cq::supervise(policy, flaky)),
                  cq::session_error); // not a cause to restart for
  CHECK(attempts == 1);

  attempts = 0;
  CHECK_THROWS_AS(pool.run(cq::supervise(policy.on(cq::errc::cancelled).at_most(2), flaky)),
                  cq::session_error);
  CHECK(attempts == 3);

  attempts = 0;
  const auto start = std::chrono::steady_clock::now();
  CHECK(std::get<0>(pool.run(cq::supervise(policy.at_most(3), flaky))) == 4);
  CHECK(std::chrono::steady_clock::now() - start >= 10ms);
  CHECK(reports == 5);

  auto endless = pool.spawn(cq::supervise(policy.at_most(SIZE_MAX), [] { return cq::sleep(24h); }));
  endless.cancel();
  CHECK_THROWS_AS(endless.join(), cq::session_error);
}

cq::task<int> stand_in(cq::transport::peer<PingPong, A> remote, bool behave) {
  int answer = 0;
  co_await remote.send(Ping{6});
  if (!behave || remote.can_send<Ping>() || !remote.must_receive()) {
    co_await remote.send(Quit{});
  }
  co_await remote.receive([&](Pong pong) { answer = pong.n; });
  co_await remote.send(Quit{});
  co_await remote.close();
  co_return answer;
}

TEST_CASE("a transport plays a role with its steps checked at run time") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<PingPong>();
  CHECK(std::get<0>(pool.run(cq::spread, stand_in(cq::transport::peer{std::move(a)}, true),
                             ponger(std::move(b)))) == 7);
  std::tie(a, b) = cq::open<PingPong>();
  const auto [remote, told] = pool.run(attempt(stand_in(cq::transport::peer{std::move(a)}, false)),
                                       attempt(ponger(std::move(b))));
  check_killed(told, cq::errc::protocol_violation, "A");
  CHECK_THAT(remote.what, mentions("it tried to send Quit when it had to receive Pong from B"));
}

} // namespace composing_tests
