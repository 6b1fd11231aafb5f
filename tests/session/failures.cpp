#include <support/cast.hpp>

#include <stdexcept>
#include <stop_token>

namespace failure_tests {

template <class Endpoint> cq::role<> throw_holding([[maybe_unused]] Endpoint s) {
  co_await cq::sleep(0ms);
  throw std::runtime_error{"disk on fire"};
}

cq::role<> throw_from_local(cq::endpoint<PingPong, A> s) {
  auto waiting = co_await std::move(s).send<Ping>(1);
  throw std::runtime_error{"disk on fire"};
}

TEST_CASE("peers are told the text of the exception wherever the endpoint was") {
  auto [a, b] = cq::open<PingPong>();
  const int place = GENERATE(0, 1, 2);
  auto culprit = place == 0   ? throw_holding(std::move(a))
                 : place == 1 ? throw_from_local(std::move(a))
                              : throw_holding<cq::endpoint<PingPong, A>&>(a);
  const auto [ta, tb] =
      cq::thread_pool{1}.run(attempt(std::move(culprit)), attempt(ponger(std::move(b))));
  check_killed(tb, cq::errc::role_failed, "A");
  CHECK(tb.what == "session PingPong was killed: A failed with an exception: disk on fire");
}

cq::task<> catch_own(cq::endpoint<PingPong, A> s) {
  try {
    auto waiting = co_await std::move(s).send<Ping>(1);
    throw std::runtime_error{"caught"};
  } catch (const std::runtime_error&) { // NOLINT(bugprone-empty-catch)
  }
}

TEST_CASE("an endpoint lost to an exception that is caught counts as dropped") {
  auto [a, b] = cq::open<PingPong>();
  check_killed(
      std::get<1>(cq::thread_pool{1}.run(catch_own(std::move(a)), attempt(ponger(std::move(b))))),
      cq::errc::dropped, "A");
}

struct Trio : protocol<roles<A, B, C>, msg<A, B, Tracked>, msg<B, C, Ping>> {};

cq::task<int> kill_with_one_queued(cq::endpoint<Trio, A> s) {
  auto end = co_await std::move(s).send<Tracked>(1);
  const int before = Tracked::alive;
  std::move(end).cancel("first");
  co_return before;
}

TEST_CASE("a kill destroys what is queued at once and the first cause wins") {
  cq::thread_pool pool{1};
  auto [a, b, c] = cq::open<Trio>();
  CHECK(std::get<0>(pool.run(kill_with_one_queued(std::move(a)))) == 1);
  CHECK(Tracked::alive == 0);
  std::move(b).cancel("second");
  const auto [told] = pool.run(attempt(std::move(c).recv()));
  check_killed(told, cq::errc::cancelled, "A");
  CHECK_THAT(told.what, mentions("first"));
}

struct Handover : protocol<roles<C, D>, msg<C, D, cq::endpoint<Once, A>>> {};

cq::task<> queue_and_drop(cq::endpoint<Handover, C> s, cq::endpoint<Once, A> cargo) {
  (void)co_await std::move(s).send(std::move(cargo));
}

TEST_CASE("an endpoint in a queued message dies with it") {
  auto [c, d] = cq::open<Handover>();
  auto [a, b] = cq::open<Once>();
  const auto results = cq::thread_pool{1}.run(attempt(receive_once(std::move(b))),
                                              queue_and_drop(std::move(c), std::move(a)));
  check_killed(std::get<0>(results), cq::errc::dropped, "A");
  CHECK_THAT(std::get<0>(results).what, mentions("queued in session Handover"));
}

cq::role<int> retrying(cq::endpoint<Once, B> s) {
  try {
    co_return co_await receive_once(std::move(s));
  } catch (const cq::session_error&) { // NOLINT(bugprone-empty-catch): it cannot await in here
  }
  co_await cq::sleep(1ms);
  auto [a, b] = cq::open<Once>();
  co_await cq::all(send_once(std::move(a), 1), attempt(receive_once(std::move(b))));
  throw std::runtime_error{"second session done"};
}

TEST_CASE("a role that catches the error can sleep and open a new session") {
  auto [a, b] = cq::open<Once>();
  std::move(a).cancel();
  CHECK(std::get<0>(cq::thread_pool{1}.run(attempt(retrying(std::move(b))))).what ==
        "second session done");
}

cq::task<> wait_for_two_sleepers([[maybe_unused]] cq::endpoint<Once, B> s) {
  const auto [one, other] = co_await cq::all(attempt(cq::sleep(24h)), attempt(cq::sleep(24h)));
  co_await cq::sleep(1ms);
  if (one.ok || other.ok) {
    throw std::logic_error{"one of them was not told"};
  }
}

TEST_CASE("a kill interrupts the tasks that a role awaits and counts as told") {
  auto [a, b] = cq::open<Once>();
  const auto results = cq::thread_pool{1}.run(attempt(wait_for_two_sleepers(std::move(b))),
                                              attempt(throw_holding(std::move(a))));
  CHECK(std::get<0>(results).what.empty());
}

/// Throws on the move that brings `moves_left` to zero.
struct Brittle {
  static inline std::atomic<int> moves_left{0};
  Tracked alive{0};

  Brittle() = default;
  // NOLINTNEXTLINE(*-noexcept-move-*,bugprone-exception-escape)
  Brittle(Brittle&& /*other*/) {
    if (--moves_left == 0) {
      throw std::runtime_error{"brittle"};
    }
  }
};
struct Fragile : protocol<roles<A, B>, msg<A, B, Brittle>, msg<A, B, Brittle>, msg<A, B, Brittle>> {
};

cq::role<> send_brittle(cq::endpoint<Fragile, A> s) {
  auto rest = co_await std::move(s).send<Brittle>();
  co_return co_await std::move(rest).send<Brittle>().send<Brittle>().close();
}

cq::role<> receive_brittle(cq::endpoint<Fragile, B> s) {
  auto [first, rest] = co_await std::move(s).recv(std::ignore).recv();
  co_return co_await std::move(rest).offer(
      [](const Brittle&, auto end) { return std::move(end).close(); });
}

TEST_CASE("a move that throws at any point fails its role and leaks nothing") {
  cq::thread_pool pool{2};
  const bool spread = GENERATE(false, true);
  int failures = 0;
  for (int nth = 1; failures == nth - 1; ++nth) {
    Brittle::moves_left = nth;
    auto [a, b] = cq::open<Fragile>(cq::options{}.capacity(1));
    auto sender = attempt(send_brittle(std::move(a)));
    auto receiver = attempt(receive_brittle(std::move(b)));
    const auto [ta, tb] = spread ? pool.run(cq::spread, std::move(sender), std::move(receiver))
                                 : pool.run(std::move(sender), std::move(receiver));
    CHECK(ta.ok == tb.ok);
    if (!ta.ok) {
      ++failures;
      CHECK((ta.code ? tb : ta).what == "brittle");
      CHECK((ta.code ? ta : tb).code == cq::errc::role_failed);
    }
    CHECK(Tracked::alive == 0);
  }
  CHECK(failures >= 6);
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wreturn-type"
cq::role<> forgetful(cq::endpoint<Once, A> s) { (void)co_await std::move(s).send<Ping>(1); }
#pragma GCC diagnostic pop

TEST_CASE("a role that falls off its end is an error") {
  auto [a, b] = cq::open<Once>();
  const outcome root = attempt_call([&a = a, &b = b] {
    return cq::thread_pool{1}.run(receive_once(std::move(b)), forgetful(std::move(a)));
  });
  CHECK(root.code == cq::errc::missing_return);
}

TEST_CASE("a role that never starts drops its endpoint") {
  auto [a, b] = cq::open<Once>();
  (void)send_once(std::move(a), 1);
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(receive_once(std::move(b))))),
               cq::errc::dropped, "A");
}

TEST_CASE("a timeout names the role that nobody runs") {
  auto [a, b] = cq::open<Once>(cq::options{}.timeout(1ms));
  CHECK_THAT(std::get<0>(cq::thread_pool{1}.run(attempt(receive_once(std::move(b))))).what,
             mentions("from A; is A being run? No task has its endpoint as a parameter"));
}

TEST_CASE("a stop token that has already fired kills the session as it opens") {
  std::stop_source outside; // NOLINT(misc-const-correctness)
  outside.request_stop();
  auto [a, b] = cq::open<Once>(cq::options{}.stop_token(outside.get_token()));
  CHECK(b.stop_token().stop_requested());
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(send_once(std::move(a), 1)))),
               cq::errc::stopped, "");
}

cq::task<> block_until_killed(cq::endpoint<Once, A> s) {
  const std::stop_token killed = s.stop_token();
  co_await cq::offload([&] {
    std::atomic<bool> fired = false;
    const std::stop_callback wake{killed, [&] {
                                    fired = true;
                                    fired.notify_one();
                                  }};
    fired.wait(false);
  });
}

TEST_CASE("a deadline fires the stop token of a role that is blocked") {
  auto [a, b] = cq::open<Once>(cq::options{}.deadline(5ms));
  cq::thread_pool pool{1};
  pool.run(block_until_killed(std::move(a)));
  CHECK(std::get<0>(pool.run(attempt(receive_once(std::move(b))))).code == cq::errc::timeout);
}

} // namespace failure_tests
