#include <support/gate.hpp>

#include <algorithm>
#include <deque>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace mailbox_tests {

TEST_CASE("a mailbox is bounded and keeps its order and can be drained once it is closed") {
  CHECK_THROWS_WITH(cq::mailbox<int>{0}, mentions("at least one"));
  cq::thread_pool pool{1};
  cq::mailbox<std::unique_ptr<int>> box{2};
  CHECK(box.try_push(std::make_unique<int>(1)));
  CHECK(std::get<0>(pool.run(box.push(std::make_unique<int>(2)))));
  auto third = std::make_unique<int>(3);
  CHECK(!box.try_push(cq::take(third)));
  auto waiting = pool.spawn(box.push(cq::take(third)));
  pool.run(cq::sleep(0ms));
  CHECK(!waiting.done());
  box.close();
  CHECK(!std::get<0>(waiting.join()));
  CHECK(third != nullptr);
  CHECK(*box.try_pop().value() == 1);
  CHECK(!box.try_push(cq::take(third)));
  const auto [second, none] = pool.run(box.pop(), box.pop());
  CHECK(*second.value() == 2);
  CHECK(!none);
  CHECK(!box.try_pop());
}

TEST_CASE("the tasks that wait on a mailbox are served in turn") {
  cq::thread_pool pool{1};
  cq::mailbox<int> box{1000};
  std::vector<decltype(box.pop())> pops;
  while (pops.size() < 1000) {
    pops.push_back(box.pop());
  }
  auto waiting = pool.spawn(std::move(pops));
  pool.run(cq::sleep(0ms));
  std::vector<std::optional<int>> sent;
  for (int i = 0; i < 999; ++i) {
    box.try_push(*sent.emplace_back(i));
  }
  CHECK(!box.try_pop());
  box.close();
  sent.emplace_back();
  CHECK(waiting.join() == sent);
}

TEST_CASE("a thousand tasks that wait on mailboxes take no turns") {
  const auto wait_an_hour = []() -> cq::task<> {
    std::deque<cq::mailbox<int>> boxes;
    std::vector<cq::task<std::optional<int>>> pops;
    while (pops.size() < 1000) {
      pops.push_back(cq::as_task(boxes.emplace_back(1).pop()));
    }
    (void)co_await cq::race(cq::all(std::move(pops)), cq::sleep(1h));
  };
  // Virtual time passes only while no task has anything to do.
  const cq::testing::outcome went = cq::testing::simulate(wait_an_hour, {}, {.max_turns = 3100});
  CHECK(went.problem == "");
  CHECK(went.elapsed == 1h);
}

struct Line {
  std::string text;
};

TEST_CASE("a push that loses a race leaves its item") {
  check_simulated(
      []() -> cq::task<> {
        cq::mailbox<Line> box{1};
        box.try_push(Line{"first"});
        Line line{std::string(100, 'x')};
        const auto won = co_await cq::race(box.push(cq::take(line)), cq::sleep(1s));
        expect(won.index() == 1 && line.text.size() == 100, "the line is whole");
        expect(box.try_pop()->text == "first" && !box.try_pop(), "nothing was queued");
        expect(box.try_push(cq::take(line)), "the room is free again");
      },
      1s);
}

/// Pushes the numbers from `first`, each in a race with a timer until it wins.
cq::task<> push_hastily(cq::mailbox<int>& box, int first, int count) {
  for (int n = first; n < first + count;) {
    const auto won = co_await cq::race(box.push(n), cq::sleep(1us * (n % 20)));
    n += won.index() == 0 ? 1 : 0;
  }
}

cq::task<> pop_hastily(cq::mailbox<int>& one, cq::mailbox<int>& other, std::vector<int>& got,
                       std::atomic<int>& left) {
  while (left > 0) {
    const auto won =
        co_await cq::race(cq::race(one.pop(), other.pop()), cq::sleep(1us * (got.size() % 20)));
    if (won.index() == 0) {
      got.push_back(*std::visit([](auto item) { return item; }, std::get<0>(won)));
      --left;
    }
  }
}

TEST_CASE("an item that is raced against timers and cancels is neither lost nor doubled") {
  constexpr int each = 400;
  cq::thread_pool pool{3};
  cq::mailbox<int> one{1};
  cq::mailbox<int> other{2};
  std::atomic<int> left = 3 * each;
  std::vector<int> got;
  std::vector<int> also_got;
  auto pushing = pool.spawn(cq::spread, push_hastily(one, 0, each), push_hastily(other, each, each),
                            push_hastily(one, 2 * each, each));
  auto popping = pool.spawn(pop_hastily(one, other, also_got, left));
  for (int round = 0; left > 0; ++round) {
    auto cancelled = pool.spawn(pop_hastily(other, one, got, left));
    for (int i = 0; i < round % 10; ++i) {
      std::this_thread::yield();
    }
    cancelled.cancel();
    (void)attempt_call([&] { return cancelled.join(); });
  }
  pushing.join();
  popping.join();
  got.insert(got.end(), also_got.begin(), also_got.end());
  std::ranges::sort(got);
  std::vector<int> all(std::size_t{3} * each);
  std::iota(all.begin(), all.end(), 0);
  CHECK(got == all);
}

/// Throws from its next move once it is armed.
struct Touchy {
  static inline bool armed = false;
  Touchy() = default;
  // NOLINTNEXTLINE(*-noexcept-move-*)
  Touchy(Touchy&& /*other*/) {
    if (std::exchange(armed, false)) {
      throw std::runtime_error{"touchy"};
    }
  }
};

TEST_CASE("an item whose move throws costs the mailbox neither room nor the item") {
  cq::mailbox<Touchy> box{1};
  Touchy::armed = true;
  CHECK_THROWS_WITH(box.try_push(Touchy{}), "touchy");
  CHECK(box.try_push(Touchy{}));
  Touchy::armed = true;
  CHECK_THROWS_WITH(box.try_pop(), "touchy");
  CHECK(box.try_pop().has_value());
}

} // namespace mailbox_tests
