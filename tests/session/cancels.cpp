// Cancels that come in numbers, or through handles.

#include <support/cast.hpp>
#include <support/gate.hpp>

#include <optional>
#include <string>
#include <vector>

namespace cancel_tests {

using Waiting = cq::endpoint<Once, B>;

cq::task<std::vector<std::string>> hear(int times, gate& reached, const gate& released) {
  co_await block(reached, released);
  std::vector<std::string> heard;
  for (int i = 0; i < times; ++i) {
    const outcome told = co_await attempt(cq::sleep(24h));
    heard.push_back(told.what.substr(told.what.rfind(' ') + 1));
  }
  const outcome after = co_await attempt(cq::sleep(0ms));
  heard.emplace_back(after.ok ? "peace" : "more");
  co_return heard;
}

TEST_CASE("each cancel is told once and in order") {
  gate reached;
  gate released;
  cq::thread_pool pool{1};
  auto running = pool.spawn(hear(2, reached, released));
  reached.wait();
  running.cancel("one");
  running.cancel("two");
  released.open();
  CHECK(std::get<0>(running.join()) == std::vector<std::string>{"one", "two", "peace"});
}

TEST_CASE("a task that is far behind hears the last sixteen cancels") {
  gate reached;
  gate released;
  cq::thread_pool pool{1};
  auto running = pool.spawn(hear(16, reached, released));
  reached.wait();
  for (int i = 1; i <= 1000; ++i) {
    running.cancel(std::to_string(i));
  }
  released.open();
  const auto [heard] = running.join();
  CHECK(heard.front() == "985");
  CHECK(heard.back() == "peace");
}

cq::task<> get_stuck_cleaning_up(gate& stuck) {
  (void)co_await attempt(cq::sleep(24h));
  auto [a, b] = cq::open<Once>();
  stuck.open();
  co_await receive_once(std::move(b));
}

TEST_CASE("a second cancel ends a clean-up that is stuck") {
  gate stuck;
  cq::thread_pool pool{2};
  auto running = GENERATE(false, true) ? pool.spawn(get_stuck_cleaning_up(stuck))
                                       : pool.spawn([](auto inner) -> cq::task<> {
                                           co_await inner;
                                         }(pool.spawn(get_stuck_cleaning_up(stuck))));
  running.cancel("first");
  stuck.wait();
  running.cancel("second");
  CHECK_THROWS_WITH(running.join(), mentions("second"));
}

cq::task<int> count_cancels_until_stopped(gate& started) {
  started.open();
  for (int cancels = 0;; ++cancels) {
    const outcome told = co_await attempt(cq::sleep(24h));
    if (told.code == cq::errc::stopped) {
      co_return cancels;
    }
  }
}

TEST_CASE("the end of a pool right after a cancel is not hidden by it") {
  for (int round = 0; round < 300; ++round) {
    gate started;
    std::optional<cq::thread_pool> pool{std::in_place, 1};
    auto running = pool->spawn(count_cancels_until_stopped(started));
    started.wait();
    running.cancel();
    pool.reset();
    REQUIRE(std::get<0>(running.join()) <= 1);
  }
}

cq::task<outcome> clean_up_behind(cq::thread_pool& pool, int handles,
                                  Waiting s, // NOLINT(misc-no-recursion)
                                  gate& waiting) {
  if (handles > 0) {
    co_return std::get<0>(
        co_await pool.spawn(clean_up_behind(pool, handles - 1, std::move(s), waiting)));
  }
  waiting.open();
  (void)co_await cq::as_result(std::move(s).recv());
  co_return co_await attempt(cq::sleep(1ms));
}

TEST_CASE("a cancel that outruns its way down through handles is told once") {
  cq::thread_pool pool{1};
  gate waiting;
  auto [a, b] = cq::open<Once>();
  auto running =
      pool.spawn(attempt(doze(std::move(a))), clean_up_behind(pool, 8, std::move(b), waiting));
  waiting.wait();
  running.cancel();
  CHECK(std::get<1>(running.join()).ok);
}

cq::task<outcome> await_holding([[maybe_unused]] cq::endpoint<Once, A> s,
                                cq::handle<cq::task<outcome>>& peer) {
  co_return std::get<0>(co_await peer);
}

TEST_CASE("a cancel does not come back through the task that awaits its handle") {
  cq::thread_pool pool{1};
  gate waiting;
  auto [a, b] = cq::open<Once>();
  auto inner = pool.spawn(clean_up_behind(pool, 0, std::move(b), waiting));
  auto outer = pool.spawn(await_holding(std::move(a), inner));
  pool.run(cq::sleep(0ms));
  inner.cancel();
  CHECK(std::get<0>(outer.join()).ok);
}

cq::task<> await_in_a_chain(cq::thread_pool& pool, int handles,
                            Waiting s) { // NOLINT(misc-no-recursion)
  if (handles == 0) {
    co_await receive_once(std::move(s));
  } else {
    co_await pool.spawn(await_in_a_chain(pool, handles - 1, std::move(s)));
  }
}

TEST_CASE("a kill comes up through twenty thousand handles") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  std::move(a).cancel("at the bottom");
  CHECK_THROWS_WITH(pool.run(await_in_a_chain(pool, 20'000, std::move(b))),
                    mentions("at the bottom"));
}

} // namespace cancel_tests
