#include "stage.hpp"

#include <array>
#include <stdexcept>
#include <stop_token>
#include <thread>

namespace kill_tests {

// A and C never talk. A's first two messages may be queued wherever B or C fails.
struct Relay : protocol<roles<A, B, C>, msg<A, B, Tracked>, msg<A, B, Tracked>, msg<B, C, Tracked>,
                        msg<C, B, Tracked>, msg<B, A, Tracked>> {};

enum class blow : unsigned char { none, drop, raise, cancel };

struct plan {
  blow kind = blow::none;
  int at = -1; ///< The state in which to strike.
};

/// Plays any role of `Relay` up to the planned state.
template <class Role, int State>
cq::task<> play(cq::endpoint<Relay, Role, State> s, plan fault, int step = 0) {
  if (step == fault.at) {
    if (fault.kind == blow::raise) {
      throw std::runtime_error{"on purpose"};
    }
    if (fault.kind == blow::cancel) {
      std::move(s).cancel("on purpose");
    }
    co_return;
  }
  constexpr auto here = cq::detail::side<Relay, Role>::at(State);
  if constexpr (here.ended()) {
    (void)co_await std::move(s).close();
  } else if constexpr (here.receives()) {
    auto [message, next] = co_await std::move(s).recv();
    co_await play(std::move(next), fault, step + 1);
  } else {
    auto next = co_await std::move(s).template send<Tracked>(step);
    co_await play(std::move(next), fault, step + 1);
  }
}

TEST_CASE("a drop or throw or cancel in any state of any role reaches all the others") {
  ON_EACH_STAGE();
  constexpr std::array names{"A", "B", "C"};
  constexpr std::array states{4, 6, 3};
  for (const auto& [kind, code] : {std::pair{blow::drop, cq::errc::dropped},
                                   {blow::raise, cq::errc::role_failed},
                                   {blow::cancel, cq::errc::cancelled}}) {
    for (std::size_t culprit = 0; culprit < 3; ++culprit) {
      for (int state = 0; state < states.at(culprit); ++state) {
        INFO(names.at(culprit) << " in state " << state);
        std::array<plan, 3> plans{};
        plans.at(culprit) = {kind, state};
        auto [a, b, c] = on.open<Relay>();
        const auto [ta, tb, tc] =
            on.attempt_all(play(std::move(a), plans[0]), play(std::move(b), plans[1]),
                           play(std::move(c), plans[2]));
        const std::array told{ta, tb, tc};
        for (std::size_t role = 0; role < 3; ++role) {
          if (role != culprit) {
            check_killed(told.at(role), code, names.at(culprit));
          }
        }
        on.check_no_payloads();
      }
    }
  }
}

TEST_CASE("running rethrows the exception of the role itself") {
  ON_EACH_STAGE();
  auto [a, b, c] = on.open<Relay>();
  const outcome root = attempt_call([&, &a = a, &b = b, &c = c] {
    return on.run(play(std::move(a), {}), play(std::move(b), {}),
                  play(std::move(c), {blow::raise, 1}));
  });
  CHECK(root.what == "on purpose");
  CHECK(!root.code);
}

TEST_CASE("all roles may throw at once") {
  ON_EACH_STAGE();
  for (int i = 0; i < 50; ++i) {
    auto [a, b, c] = on.open<Relay>();
    const plan now{blow::raise, 0};
    const auto [ta, tb, tc] =
        on.attempt_all(play(std::move(a), now), play(std::move(b), now), play(std::move(c), now));
    CHECK(ta.what + tb.what + tc.what == "on purposeon purposeon purpose");
  }
}

template <class Endpoint, class Condition> cq::task<> cancel_when(Endpoint s, Condition condition) {
  co_await until(condition);
  std::move(s).cancel("enough");
}

TEST_CASE("a kill frees a sender that waits on a full queue") {
  ON_EACH_STAGE();
  std::atomic<int> sent = 0;
  auto [a, b] = on.open<Stream>(cq::options{}.capacity(2));
  const auto [ta, tb] = on.attempt_all(producer(std::move(a), 100, &sent),
                                       cancel_when(std::move(b), [&] { return sent >= 2; }));
  check_killed(ta, cq::errc::cancelled, "B");
  CHECK_THAT(ta.what, mentions("enough"));
  on.check_no_payloads();
}

cq::task<int> sleep_twice(cq::endpoint<Once, B> s, std::atomic<bool>& asleep) {
  int interruptions = 0;
  for (const auto span : {24h + 0ms, 1ms}) {
    asleep = true;
    const auto slept = co_await cq::as_result(cq::sleep(span));
    interruptions += slept ? 0 : 1;
  }
  const auto step = co_await cq::as_result(std::move(s).recv());
  co_return step.error().code() == cq::errc::cancelled ? interruptions : -1;
}

TEST_CASE("a kill interrupts a sleeping role once") {
  ON_EACH_STAGE();
  std::atomic<bool> asleep = false;
  auto [a, b] = on.open<Once>();
  CHECK(std::get<1>(on.run(cancel_when(std::move(a), [&] { return asleep.load(); }),
                           sleep_twice(std::move(b), asleep))) == 1);
}

cq::task<> cancel_at_the_end(cq::endpoint<Once, B> s) {
  auto end = co_await std::move(s).recv(std::ignore);
  std::move(end).cancel();
}

TEST_CASE("a kill during close fails the close") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Once>();
  const auto [ta, tb] = on.attempt_all(send_once(std::move(a), 1), cancel_at_the_end(std::move(b)));
  check_killed(ta, cq::errc::cancelled, "B");
}

TEST_CASE("a stop from a foreign thread ends busy roles") {
  ON_EACH_STAGE();
  std::stop_source outside;
  std::atomic<int> sent = 0;
  auto [a, b] = on.open<Stream>(cq::options{}.stop_token(outside.get_token()));
  const std::stop_token killed = a.stop_token();
  auto running = on.spawn(attempt(producer(std::move(a), 2'000'000'000, &sent)),
                          attempt(consumer(std::move(b))));
  while (sent < 100) {
    std::this_thread::yield();
  }
  CHECK(!killed.stop_requested());
  outside.request_stop();
  const auto [ta, tb] = running.join();
  check_killed(ta, cq::errc::stopped, "");
  check_killed(tb, cq::errc::stopped, "");
  CHECK(killed.stop_requested());
}

} // namespace kill_tests
