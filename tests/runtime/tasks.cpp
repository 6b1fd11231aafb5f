#include <support/outcome.hpp>

#include <time.h> // NOLINT(*-deprecated-headers): for clock_gettime

#include <coroutine>
#include <memory>
#include <set>
#include <stdexcept>
#include <thread>
#include <vector>

namespace task_tests {

cq::task<int> number(int n) { co_return n; }
cq::task<> nothing() { co_return; }
cq::task<std::thread::id> where() { co_return std::this_thread::get_id(); }

cq::task<> fail_after(std::chrono::milliseconds delay, std::string what) {
  co_await cq::sleep(delay);
  throw std::runtime_error{what};
}

TEST_CASE("run returns each result") {
  cq::thread_pool pool;
  const auto owned = []() -> cq::task<std::unique_ptr<int>> { co_return std::make_unique<int>(3); };
  const auto [one, none, three] = pool.run(number(1), nothing(), owned());
  CHECK(one == 1);
  CHECK(none == std::monostate{});
  CHECK(*three == 3);
  CHECK(pool.run() == std::tuple{});
  CHECK(pool.run(std::vector<cq::task<int>>{}).empty());
}

cq::task<long> sum_to(int n) {
  long sum = 0;
  for (int i = 1; i <= n; ++i) {
    sum += co_await number(i);
  }
  co_return sum;
}

cq::task<int> depth(int n) { // NOLINT(misc-no-recursion)
  if (n == 0) {
    co_return 0;
  }
  const int below = co_await depth(n - 1);
  co_return below + 1;
}

TEST_CASE("tasks in a row or nested deep do not grow the stack") {
  CHECK(cq::thread_pool{1}.run(sum_to(500'000), depth(100'000)) ==
        std::tuple{125'000'250'000L, 100'000});
}

TEST_CASE("run waits for every task and throws the first failure") {
  bool finished = false;
  const auto slow = [&]() -> cq::task<> {
    co_await cq::sleep(5ms);
    finished = true;
  };
  CHECK_THROWS_WITH(
      cq::thread_pool{1}.run(fail_after(24ms, "later"), fail_after(0ms, "first"), slow()), "first");
  CHECK(finished);
}

cq::task<int> distinct_threads(bool spread) {
  std::vector<cq::task<std::thread::id>> tasks;
  tasks.push_back(where());
  tasks.push_back(where());
  auto both = spread ? cq::all(cq::spread, std::move(tasks)) : cq::all(std::move(tasks));
  const auto ids = co_await std::move(both);
  co_return ids[0] == ids[1] ? 1 : 2;
}

TEST_CASE("the tasks of one call share a worker unless they are spread") {
  cq::thread_pool pool{2};
  const auto [a, b] = pool.run(where(), where());
  CHECK(a == b);
  const auto [c, d] = pool.run(cq::spread, where(), where());
  CHECK(c != d);
  CHECK(pool.run(distinct_threads(false), distinct_threads(true)) == std::tuple{1, 2});
}

TEST_CASE("separate calls go to the least busy worker") {
  cq::thread_pool pool{2};
  std::thread::id busy;
  const auto occupy = [&]() -> cq::task<> {
    busy = std::this_thread::get_id();
    co_await cq::sleep(24h);
  };
  auto occupied = pool.spawn(occupy());
  const std::set ids{std::get<0>(pool.run(where())), std::get<0>(pool.run(where()))};
  occupied.cancel();
  CHECK_THROWS_AS(occupied.join(), cq::session_error);
  CHECK(ids.size() == 1);
  CHECK(!ids.contains(busy));
}

cq::task<> nap(int order, std::vector<int>& woken) {
  co_await cq::sleep(order * 25ms);
  woken.push_back(order);
}

TEST_CASE("sleeps end in order and never early") {
  std::vector<int> woken;
  const auto start = std::chrono::steady_clock::now();
  cq::thread_pool{1}.run(nap(4, woken), nap(2, woken), nap(0, woken), nap(3, woken), nap(1, woken));
  CHECK(std::chrono::steady_clock::now() - start >= 100ms);
  CHECK(woken == std::vector{0, 1, 2, 3, 4});
}

cq::task<bool> offload_and_return(std::atomic<bool>& released) {
  const auto before = std::this_thread::get_id();
  const auto elsewhere = co_await cq::offload([&] {
    released.wait(false);
    return std::this_thread::get_id();
  });
  const auto after = co_await where();
  co_return elsewhere != before&& after == before;
}

cq::task<> release(std::atomic<bool>& released) {
  released = true;
  released.notify_all();
  co_return;
}

TEST_CASE("offload leaves the worker free and passes on results and exceptions") {
  cq::thread_pool pool{1};
  std::atomic<bool> released = false;
  CHECK(std::get<0>(pool.run(offload_and_return(released), release(released))));
  const auto failing = [] { throw std::runtime_error{"blocked"}; };
  CHECK(std::get<0>(pool.run(attempt(cq::offload(failing)))).what == "blocked");
}

cq::task<int> spawn_and_await(cq::thread_pool& pool) {
  const auto [n] = co_await pool.spawn(number(4));
  co_return n;
}

TEST_CASE("any thread may spawn and a task may await a handle") {
  cq::thread_pool pool{2};
  std::atomic<int> total = 0;
  {
    std::vector<std::jthread> threads;
    threads.reserve(4);
    for (int t = 0; t < 4; ++t) {
      threads.emplace_back([&] {
        for (int i = 0; i < 200; ++i) {
          total += std::get<0>(pool.spawn(spawn_and_await(pool)).join());
        }
      });
    }
  }
  CHECK(total == 3200);
}

cq::task<int> clean_up_after_cancel(cq::thread_pool& pool) {
  auto inner = pool.spawn(attempt(cq::sleep(24h)), fail_after(24h, "not cancelled"));
  const auto told = co_await cq::as_result(std::move(inner));
  co_await cq::sleep(1ms);
  co_return told.error().code().value();
}

TEST_CASE("cancel reaches what a task awaits and lets it clean up") {
  cq::thread_pool pool{2};
  for (int i = 0; i < 50; ++i) {
    auto running = pool.spawn(clean_up_after_cancel(pool));
    running.cancel();
    CHECK(std::get<0>(running.join()) == static_cast<int>(cq::errc::cancelled));
    CHECK(running.done());
  }
}

TEST_CASE("misuse of a pool or a task throws instead of hanging") {
  CHECK_THROWS_AS(cq::thread_pool{0}, std::invalid_argument);
  cq::thread_pool pool{1};
  const auto nested = [&](bool join) -> cq::task<> {
    if (join) {
      pool.spawn(nothing()).join();
    }
    pool.run(nothing());
    co_return;
  };
  CHECK_THROWS_WITH(pool.run(nested(false)), mentions("co_await colloquy::all"));
  CHECK_THROWS_WITH(pool.run(nested(true)), mentions("co_await the handle"));

  auto once = number(1);
  auto running = pool.spawn(std::move(once));
  // NOLINTNEXTLINE(bugprone-use-after-move)
  CHECK_THROWS_WITH(pool.run(std::move(once)), mentions("runs once"));
  running.join();
  CHECK_THROWS_WITH(running.join(), mentions("already joined"));
}

struct resume_on_thread {
  std::jthread* thread;

  static bool await_ready() noexcept { return false; }
  void await_suspend(std::coroutine_handle<> waiter) const {
    *thread = std::jthread{[waiter] { waiter.resume(); }};
  }
  static int await_resume() noexcept { return 5; }
};

cq::task<bool> await_foreign(std::jthread& thread) {
  const auto before = co_await where();
  const int value = co_await resume_on_thread{&thread};
  const auto after = co_await where();
  co_return value == 5 && after == before;
}

TEST_CASE("a task stays on its worker when a foreign awaitable resumes it") {
  std::jthread thread;
  CHECK(std::get<0>(cq::thread_pool{1}.run(await_foreign(thread))));
}

cq::task<std::chrono::nanoseconds> processor_time_asleep() {
  const auto used = [] {
    timespec time{};
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return std::chrono::seconds{time.tv_sec} + std::chrono::nanoseconds{time.tv_nsec};
  };
  const auto before = used();
  co_await cq::sleep(300ms);
  co_return used() - before;
}

TEST_CASE("an idle pool does not spin") {
  CHECK(std::get<0>(cq::thread_pool{2}.run(processor_time_asleep())) < 100ms);
}

} // namespace task_tests
