#include "stage.hpp"

#include <support/duplex.hpp>

#include <colloquy/testing.hpp>

namespace par_tests {

TEST_CASE("both directions of a par flow at once in each round of a loop") {
  ON_EACH_STAGE();
  for (const std::size_t capacity : {1U, 64U}) {
    auto [a, b] = on.open<Duplex>(cq::options{}.capacity(capacity));
    CHECK(on.run(lead(std::move(a), 3, 100), follow(std::move(b), 70)) == std::tuple{210, 300});
  }
  on.check_no_payloads();
}

/// Hears one strand out, and drops the other or leaves it idle.
cq::task<> neglect(Leading s, bool drops) {
  auto talking = co_await std::move(s).send<Ping>();
  auto [up, down] = std::move(talking).split();
  int in_order = 0;
  auto heard = co_await hear(std::move(down), in_order);
  if (!drops) {
    co_await cq::sleep(24h);
  }
  [[maybe_unused]] const auto dropped = std::move(up);
}

TEST_CASE("a strand that is dropped or idle ends the session for all") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Duplex>();
  const auto [dropper, told] = on.attempt_all(neglect(std::move(a), true), follow(std::move(b), 3));
  check_killed(told, cq::errc::dropped, "A");
  CHECK_THAT(told.what, mentions("it had yet to send Tracked to B or send Quit to B"));

  auto [c, d] = on.open<Duplex>(cq::options{}.timeout<A, B>(20ms));
  const auto [sleeper, waiter] =
      on.attempt_all(neglect(std::move(c), false), follow(std::move(d), 3));
  check_killed(sleeper, cq::errc::timeout, "B");
  check_killed(waiter, cq::errc::timeout, "B");
  on.check_no_payloads();
}

struct Fragile : protocol<roles<cq::may_crash<A>, B>, par<Talk<A, B>, Talk<B, A>>> {};

cq::task<outcome> crash_in_one_strand(cq::endpoint<Fragile, A> s) {
  auto [up, down] = std::move(s).split();
  (co_await std::move(up).send<Tracked>(0)).cancel("on purpose");
  int in_order = 0;
  co_return co_await attempt(hear(std::move(down), in_order));
}

cq::role<int> outlive(cq::endpoint<Fragile, B> s) {
  using Hearing = cq::endpoint<Fragile, B>::strand<0>;
  auto [up, down] = std::move(s).split();
  auto spoken = co_await speak(std::move(down), 200);
  int heard = 0;
  auto ended = co_await std::move(up).serve(
      [&](Tracked, Hearing more) { return ++heard, std::move(more); },
      [](Quit, auto end) { return end; },
      [&](const cq::crashed<A>&, auto end) { return heard += 10, std::move(end); });
  co_return co_await cq::join(std::move(spoken), std::move(ended)).close(heard);
}

TEST_CASE("a role that crashes in one strand has crashed in all") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Fragile>();
  const auto [other_strand, heard] =
      on.run(crash_in_one_strand(std::move(a)), outlive(std::move(b)));
  CHECK(!other_strand.ok);
  CHECK(heard == 11);
  on.check_no_payloads();
}

// C learns the branch from who speaks first, and B's later message must stay where it is until
// then.
struct Relay
    : protocol<roles<A, B, C>,
               rec<"X", choice<A,
                               seq<msg<A, B, Ping>, msg<A, C, Ping>, msg<B, C, Quit>,
                                   msg<C, A, Pong>, again<"X">>,
                               seq<msg<A, B, Pong>, msg<B, C, Pong>, msg<C, A, Pong>, again<"X">>,
                               msg<A, roles<B, C>, Tracked>>>> {};

TEST_CASE("a role that hears from several senders leaves an early message for later") {
  ON_EACH_STAGE();
  for (int session = 0; session < 10; ++session) {
    auto [a, b, c] = on.open<Relay>(cq::options{}.capacity(1));
    const auto [ta, tb, tc] =
        on.attempt_all(cq::testing::play(std::move(a), [] { return Tracked{0}; }),
                       cq::testing::play(std::move(b)), cq::testing::play(std::move(c)));
    CHECK(ta.what + tb.what + tc.what == "");
  }
}

} // namespace par_tests
