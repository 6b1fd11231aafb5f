#include "stage.hpp"

#include <array>
#include <atomic>
#include <stdexcept>

namespace crash_tests {

using cq::crash;
using cq::crashed;
using cq::may_crash;
using cq::or_crash;

// B is the reliable role, and A is the one that connects.
struct Feed
    : protocol<
          roles<may_crash<A>, B>,
          rec<"X", choice<A, seq<msg<A, B, Tracked>, again<"X">>, or_crash<msg<A, B, Quit>>>>> {};

struct fed {
  int messages = 0;
  std::error_code cause;
  std::string what;
};

cq::role<fed> eat(cq::endpoint<Feed, B> s) {
  fed seen;
  co_return co_await std::move(s).serve(
      [&](Tracked item, cq::endpoint<Feed, B> next) {
        seen.messages += item.value == seen.messages ? 1 : 0;
        return next;
      },
      [&](Quit, auto next) { return std::move(next).close(seen); },
      [&](crashed<A> gone, auto next) {
        seen.cause = gone.cause.code();
        seen.what = gone.cause.what();
        return std::move(next).close(seen);
      });
}

cq::task<> feed_and_fail(cq::endpoint<Feed, A> s, int count, cq::errc how) {
  for (int i = 0; i < count; ++i) {
    s = co_await std::move(s).send<Tracked>(i);
  }
  if (how == cq::errc::role_failed) {
    throw std::runtime_error{"on purpose"};
  }
  if (how == cq::errc::cancelled) {
    std::move(s).cancel("on purpose");
  }
}

TEST_CASE("what a role sent before it crashed comes first") {
  ON_EACH_STAGE();
  for (const cq::errc how : {cq::errc::dropped, cq::errc::role_failed, cq::errc::cancelled}) {
    for (const int count : {0, 1, 200}) {
      auto [a, b] = on.open<Feed>();
      const auto [ta, seen] =
          on.run(attempt(feed_and_fail(std::move(a), count, how)), eat(std::move(b)));
      CHECK(ta.ok == (how != cq::errc::role_failed));
      CHECK(seen.messages == count);
      CHECK(seen.cause == how);
      CHECK_THAT(seen.what, Catch::Matchers::StartsWith("session Feed lost A: A "));
    }
  }
  on.check_no_payloads();
}

cq::task<outcome> wake_late(cq::endpoint<Feed, A> s) {
  const outcome woken = co_await attempt(cq::as_task(cq::sleep(24h)));
  CHECK(woken.code == cq::errc::evicted);
  CHECK(s.stop_token().stop_requested());
  co_return co_await attempt(std::move(s).send<Quit>());
}

TEST_CASE("a peer's timeout evicts a role that still runs") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Feed>(cq::options{}.timeout<A, B>(5ms));
  const auto [ta, seen] = on.run(wake_late(std::move(a)), eat(std::move(b)));
  check_killed(ta, cq::errc::evicted, "A");
  CHECK(seen.cause == cq::errc::timeout);
  CHECK(seen.what == "session Feed lost A: B timed out after 5 ms waiting for a message from A");
}

TEST_CASE("a reliable role's failure and the deadline still kill") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Feed>();
  std::move(b).cancel();
  check_killed(std::get<0>(on.attempt_all(doze(std::move(a)))), cq::errc::cancelled, "B");

  auto [late_a, late_b] = on.open<Feed>(cq::options{}.deadline(5ms));
  const auto [ta, tb] = on.attempt_all(doze(std::move(late_a)), eat(std::move(late_b)));
  CHECK(ta.code == cq::errc::timeout);
  CHECK(tb.code == cq::errc::timeout);
}

TEST_CASE("a marked role's token has fired if the session's had before it opened") {
  std::stop_source stop;
  stop.request_stop();
  const auto [a, b] = cq::open<Feed>(cq::options{}.stop_token(stop.get_token()));
  CHECK(a.stop_token().stop_requested());
}

struct Flood : protocol<roles<A, may_crash<B>>,
                        rec<"X", choice<A, seq<msg<A, B, Tracked>, again<"X">>, msg<A, B, Quit>>>> {
};

cq::role<> flood(cq::endpoint<Flood, A> s) {
  for (int i = 0; i < 50; ++i) {
    s = co_await std::move(s).send<Tracked>(i);
  }
  co_return co_await std::move(s).send<Quit>().close();
}

TEST_CASE("a sender that waits for room goes on when the receiver crashes") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Flood>(cq::options{}.capacity(2).timeout<A, B>(5ms));
  const auto [ta, tb] = on.attempt_all(flood(std::move(a)), doze(std::move(b)));
  CHECK(ta.ok);
  check_killed(tb, cq::errc::evicted, "B");
  on.check_no_payloads();
}

struct Notice : protocol<roles<A, may_crash<B>>, msg<A, B, Ping>> {};

cq::role<> notify(cq::endpoint<Notice, A> s) {
  co_return co_await std::move(s).send<Ping>().close().within(5ms);
}

TEST_CASE("a role that holds up the close crashes") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Notice>();
  const auto [ta, tb] = on.attempt_all(notify(std::move(a)), doze(std::move(b)));
  CHECK(ta.ok);
  check_killed(tb, cq::errc::evicted, "B");
}

// B's second multicast has to wait for C, which has not read the first.
struct Twice
    : protocol<roles<A, may_crash<B>, C>,
               or_crash<msg<B, roles<A, C>, Ping>, msg<B, roles<A, C>, Pong>>, msg<A, C, Quit>> {};

cq::role<> cast_twice(cq::endpoint<Twice, B> s) {
  co_return co_await std::move(s).send<Ping>().send<Pong>().close();
}

/// Yields how many of the two came.
template <class Role>
cq::role<int> count_casts(cq::endpoint<Twice, Role> s, std::atomic<bool>& go, bool gives_go) {
  co_await until([&] { return gives_go || go.load(); });
  auto first = co_await std::move(s).offer();
  int count = first.template is<Ping>() ? 1 : 0;
  auto between = first.visit([](auto, auto next) { return next; });
  auto second = co_await std::move(between).offer().within(gives_go ? 20ms : 24h);
  count += second.template is<Pong>() ? 1 : 0;
  go = true;
  auto last = second.visit([](auto, auto next) { return next; });
  if constexpr (std::is_same_v<Role, A>) {
    co_return co_await std::move(last).template send<Quit>().close(count);
  } else {
    co_return co_await std::move(last).recv(std::ignore).close(count);
  }
}

TEST_CASE("a multicast is sent whole or not at all") {
  ON_EACH_STAGE();
  std::atomic<bool> go{false};
  auto [a, b, c] = on.open<Twice>(cq::options{}.capacity(1));
  const auto [at_a, tb, at_c] =
      on.run(count_casts(std::move(a), go, true), attempt(cast_twice(std::move(b))),
             count_casts(std::move(c), go, false));
  CHECK(at_a == 1);
  CHECK(at_c == 1);
  check_killed(tb, cq::errc::evicted, "B");
}

struct Roll
    : protocol<roles<A, may_crash<roles<B, C>>>, or_crash<msg<B, A, Ping>, msg<C, A, Ping>>> {};

cq::role<std::array<std::optional<Ping>, 2>> call_roll(cq::endpoint<Roll, A> s) {
  std::array<std::optional<Ping>, 2> answers{Ping{1}, Ping{2}};
  auto end = co_await std::move(s).gather(answers);
  co_return co_await std::move(end).close(answers);
}

TEST_CASE("a crash leaves an optional empty") {
  ON_EACH_STAGE();
  auto [a, b, c] = on.open<Roll>();
  std::move(b).cancel();
  const auto [answers, tc] =
      on.run(call_roll(std::move(a)), attempt(std::move(c).send<Ping>(7).close()));
  CHECK(tc.ok);
  CHECK(!answers[0]);
  CHECK(answers[1].value_or(Ping{}).n == 7);
}

} // namespace crash_tests
