#include <support/cast.hpp>

#include <coroutine>
#include <optional>
#include <stop_token>
#include <thread>

namespace thread_tests {

TEST_CASE("two threads lose no message and no wake-up at capacities 1 and 2") {
  const std::size_t capacity = GENERATE(1U, 2U);
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Stream>(cq::options{}.capacity(capacity));
  CHECK(std::get<1>(pool.run(cq::spread, producer(std::move(a), 100'000),
                             consumer(std::move(b)))) == 100'000);
}

TEST_CASE("workers that have other work park instead of spinning and lose no wake-up") {
  cq::thread_pool pool{2};
  std::vector<cq::role<int>> players;
  for (int i = 0; i < 8; ++i) {
    auto [a, b] = cq::open<PingPong>();
    players.push_back(pinger(std::move(a), 5000));
    players.push_back([](cq::endpoint<PingPong, B> s) -> cq::role<int> {
      co_return co_await std::move(s).serve(
          [](Ping ping, auto next) { return std::move(next).template send<Pong>(ping.n + 1); },
          [](Quit, auto next) { return std::move(next).close(5000); });
    }(std::move(b)));
  }
  CHECK(pool.run(cq::spread, std::move(players)) == std::vector(16, 5000));
}

TEST_CASE("a session that began on one worker takes in a role from another") {
  cq::thread_pool one{1};
  cq::thread_pool other{1};
  for (int i = 0; i < 300; ++i) {
    auto [a, b] = cq::open<PingPong>();
    auto answering = one.spawn(ponger(std::move(b)));
    CHECK(std::get<0>(other.run(pinger(std::move(a), 20))) == 20);
    answering.join();
  }
}

cq::task<cq::endpoint<Stream, A>> send_one(cq::endpoint<Stream, A> s, int n) {
  co_return co_await std::move(s).send<Tracked>(n);
}

TEST_CASE("an endpoint moves between workers and outlives their pools") {
  auto [a, b] = cq::open<Stream>();
  for (int i = 0; i < 3; ++i) {
    a = std::get<0>(cq::thread_pool{1}.run(send_one(std::move(a), i)));
  }
  CHECK(std::get<1>(cq::thread_pool{1}.run(producer(std::move(a), 0), consumer(std::move(b)))) ==
        3);
}

TEST_CASE("a session whose pool is gone can still be killed") {
  auto [a, b] = cq::open<Stream>();
  a = std::get<0>(cq::thread_pool{1}.run(send_one(std::move(a), 0)));
  CHECK(Tracked::alive == 1);
  std::move(a).cancel();
  CHECK(Tracked::alive == 0);
}

TEST_CASE("a stop that races the close gives every role the same answer") {
  const bool spread = GENERATE(false, true);
  {
    cq::thread_pool pool{2};
    for (int i = 0; i < 1000; ++i) {
      std::stop_source outside; // NOLINT(misc-const-correctness)
      std::atomic<int> sent = 0;
      auto [a, b] = cq::open<Stream>(cq::options{}.capacity(2).stop_token(outside.get_token()));
      auto sender = attempt(producer(std::move(a), 8, &sent));
      auto receiver = attempt(consumer(std::move(b)));
      auto running = spread ? pool.spawn(cq::spread, std::move(sender), std::move(receiver))
                            : pool.spawn(std::move(sender), std::move(receiver));
      while (sent < i % 9) {
        std::this_thread::yield();
      }
      outside.request_stop();
      const auto [ta, tb] = running.join();
      CHECK(ta.code == tb.code);
    }
  }
  CHECK(Tracked::alive == 0);
}

TEST_CASE("two million steps do not grow the stack") {
  auto [a, b] = cq::open<PingPong>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(pinger(std::move(a), 500'000), ponger(std::move(b)))) ==
        500'000);
}

TEST_CASE("a busy session starves neither timers nor other sessions") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<PingPong>();
  auto busy = pool.spawn(pinger(std::move(a), -1), ponger(std::move(b)));
  auto [c, d] = cq::open<PingPong>();
  const auto results =
      pool.run(pinger(std::move(c), 1000), ponger(std::move(d)), attempt(cq::sleep(2ms)));
  CHECK(std::get<0>(results) == 1000);
  busy.cancel("that will do");
  const outcome ended = attempt_call([&] { return busy.join(); });
  CHECK(ended.code == cq::errc::cancelled);
  CHECK_THAT(ended.what, mentions("that will do"));
}

cq::task<> play_both_ends(cq::endpoint<PingPong, A> a, cq::endpoint<PingPong, B> b) {
  for (;;) {
    auto waiting = co_await std::move(a).send<Ping>();
    auto arrived = co_await std::move(b).offer();
    b = co_await arrived.take<Ping>().next.send<Pong>();
    a = co_await std::move(waiting).recv(std::ignore);
  }
}

/// Each of these awaits for ever, and never has to wait.
cq::task<> never_wait(int how) {
  cq::mailbox<int> box{1};
  cq::mutex lock;
  for (;;) {
    if (how == 0) {
      auto [a, b] = cq::open<PingPong>();
      co_await play_both_ends(std::move(a), std::move(b));
    } else if (how == 1) {
      co_await box.push(1);
      (void)co_await box.pop();
    } else {
      const auto held = co_await lock.lock();
    }
  }
}

TEST_CASE("a task that never has to wait starves neither timers nor cancels") {
  cq::thread_pool pool{1};
  auto busy = pool.spawn(never_wait(GENERATE(0, 1, 2)));
  pool.run(cq::sleep(2ms));
  busy.cancel();
  CHECK(attempt_call([&] { return busy.join(); }).code == cq::errc::cancelled);
}

TEST_CASE("a task that plays both ends is held to its deadline") {
  auto [a, b] = cq::open<PingPong>(cq::options{}.deadline(5ms));
  CHECK(std::get<0>(cq::thread_pool{1}.run(attempt(play_both_ends(std::move(a), std::move(b)))))
            .code == cq::errc::timeout);
}

cq::task<> fail_until(const bool& done, int how) {
  while (!done) {
    auto [a, b] = cq::open<Once>();
    std::move(a).cancel();
    if (how == 0) {
      (void)co_await cq::as_result(std::move(b).recv());
    } else if (how == 1) {
      (void)co_await cq::as_result(std::move(a).send<Ping>()); // NOLINT(bugprone-use-after-move)
    } else {
      co_await std::suspend_never{};
    }
  }
}

cq::task<> set_soon(bool& flag) {
  co_await cq::sleep(1ms);
  flag = true;
}

TEST_CASE("awaits that fail or end at once let other tasks run") {
  bool done = false;
  cq::thread_pool{1}.run(fail_until(done, GENERATE(0, 1, 2)), set_soon(done));
  CHECK(done);
}

cq::task<> open_and_wait(outcome& first, outcome& second) {
  for (outcome* told : {&first, &second}) {
    auto [a, b] = cq::open<Stream>();
    a = co_await std::move(a).send<Tracked>(0);
    *told = co_await attempt(consumer(std::move(b)));
  }
}

TEST_CASE("destroying a pool stops its sessions and any that they go on to open") {
  outcome first;
  outcome second;
  std::optional<cq::thread_pool> pool{std::in_place, 2};
  auto [a, b] = cq::open<PingPong>();
  auto busy = pool->spawn(cq::spread, pinger(std::move(a), -1), ponger(std::move(b)));
  auto waiting = pool->spawn(attempt(open_and_wait(first, second)));
  std::tie(a, b) = cq::open<PingPong>();
  auto sleeping = pool->spawn(doze(std::move(a)), doze(std::move(b)));
  pool.reset();

  CHECK(attempt_call([&] { return busy.join(); }).code == cq::errc::stopped);
  CHECK(attempt_call([&] { return sleeping.join(); }).code == cq::errc::stopped);
  CHECK(std::get<0>(waiting.join()).code == cq::errc::stopped);
  CHECK(Tracked::alive == 0);
}

struct Reply : protocol<roles<A, B>, msg<A, B, Ping>, msg<B, A, Pong>> {};

cq::task<> block_the_worker(std::atomic<bool>& blocking, const std::atomic<bool>& released) {
  blocking = true;
  released.wait(false);
  co_return;
}

cq::task<> release_after_a_while(std::atomic<bool>& released) {
  co_await cq::sleep(20ms);
  released = true;
  released.notify_all();
}

TEST_CASE("a send that waits for a blocked worker is not under the timeout of another channel") {
  cq::thread_pool home{1};
  cq::thread_pool away{1};
  std::atomic<bool> blocking{false};
  std::atomic<bool> released{false};
  auto [a, b] = cq::open<Reply>(cq::options{}.timeout<B, A>(1ms));
  auto receiving =
      home.spawn(cq::as_task(std::move(b).recv()), block_the_worker(blocking, released));
  away.run(until([&] { return blocking.load(); }));
  const auto [sent, nothing] = away.run(cq::as_task(cq::as_result(std::move(a).send<Ping>())),
                                        release_after_a_while(released));
  CHECK(sent.has_value());
  receiving.join();
}

} // namespace thread_tests
