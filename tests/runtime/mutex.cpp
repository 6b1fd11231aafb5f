#include <support/gate.hpp>

#include <vector>

namespace mutex_tests {

cq::task<> add_slowly(cq::mutex& lock, int& total) {
  for (int i = 0; i < 500; ++i) {
    const auto held = co_await lock.lock();
    const int before = total;
    co_await cq::sleep(0ms);
    total = before + 1;
  }
}

TEST_CASE("a mutex excludes across awaits and threads") {
  cq::mutex lock;
  int total = 0;
  cq::thread_pool{2}.run(cq::spread, add_slowly(lock, total), add_slowly(lock, total),
                         add_slowly(lock, total));
  CHECK(total == 1500);
}

cq::task<> take_turns(cq::mutex& lock, int number, std::vector<int>& order) {
  co_await cq::sleep(1s * number);
  for (int i = 0; i < 2; ++i) {
    const auto held = co_await lock.lock();
    order.push_back(number);
    co_await cq::sleep(10s);
  }
}

TEST_CASE("a mutex is fair") {
  check_simulated(
      []() -> cq::task<> {
        cq::mutex lock;
        std::vector<int> order;
        co_await cq::all(take_turns(lock, 2, order), take_turns(lock, 0, order),
                         take_turns(lock, 1, order));
        expect(order == std::vector{0, 1, 2, 0, 1, 2}, "each had its turn");
      },
      60s);
}

cq::task<> unlock_after_a_second(cq::mutex::guard held) {
  co_await cq::sleep(1s);
  held.unlock();
}

cq::task<> lock_after_a_moment(cq::mutex& lock) {
  co_await cq::sleep(1ms);
  const auto held = co_await lock.lock();
}

cq::task<> lock_for_a_second(cq::mutex& lock) {
  (void)co_await cq::race(lock.lock(), cq::sleep(1s));
}

TEST_CASE("a lock that is granted as its race is lost goes to the next in line") {
  check_simulated(
      []() -> cq::task<> {
        cq::mutex lock;
        auto held = lock.try_lock();
        expect(!lock.try_lock(), "it is locked");
        co_await cq::all(unlock_after_a_second(std::move(*held)), lock_for_a_second(lock),
                         lock_after_a_moment(lock));
        expect(lock.try_lock().has_value(), "it is free");
      },
      1s);
}

} // namespace mutex_tests
