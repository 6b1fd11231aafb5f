#include <support/duplex.hpp>

#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

namespace strand_tests {

namespace testing = cq::testing;
using Talking = Leading::after<Ping>;

static_assert(std::is_same_v<Talking::joined, Leading>);

cq::task<> converse() {
  auto [a, b] = cq::open<Duplex>(cq::options{}.capacity(1));
  co_await cq::all(lead(std::move(a), 2, 2), follow(std::move(b), 2));
}

TEST_CASE("no fault after any step leaves a strand waiting") {
  const testing::report found = testing::explore(converse, {.schedules = 3});
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
  CHECK(Tracked::alive == 0);
}

// B may crash, and both it and A split twice.
struct Nested : protocol<roles<A, cq::may_crash<B>, C>,
                         par<cq::or_crash<msg<B, roles<A, C>, Ping>>,
                             seq<par<Talk<A, B>, Talk<C, B>, Talk<C, A>>, msg<A, C, Pong>>>,
                         cq::or_crash<msg<B, A, Pong>>> {};

TEST_CASE("play follows nested pars, whatever crashes when") {
  const testing::report found = testing::explore([]() -> cq::task<> {
    auto [a, b, c] = cq::open<Nested>(cq::options{}.capacity(1));
    const auto make = [] { return Tracked{0}; };
    co_await cq::all(cq::as_result(testing::play(std::move(a), make)),
                     cq::as_result(testing::play(std::move(b))),
                     cq::as_result(testing::play(std::move(c), make)));
  });
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
  CHECK(Tracked::alive == 0);
}

TEST_CASE("observers see each strand") {
  const auto kept = std::make_shared<cq::recorder>();
  const auto live = std::make_shared<cq::live_sessions>();
  std::string halfway;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b] = cq::open<Duplex>(cq::options{}.observe(kept).observe(live));
    auto [up, down] = (co_await std::move(a).send<Ping>()).split();
    co_await cq::sleep(5ms);
    auto spoken = co_await speak(std::move(up), 0);
    halfway = live->dump();
    std::move(b).cancel("enough");
  });
  CHECK(went.problem == "");
  CHECK(halfway == "session 1 of Duplex\n"
                   "  A must join its other strands, since 0 s ago\n"
                   "  A must receive Tracked from B or receive Quit from B, since 5 ms ago\n"
                   "  B waits to receive Ping from A or receive Quit from A, since 5 ms ago\n");
  CHECK_THAT(kept->mermaid(), mentions("s1r0->>s1r1: Ping\n  s1r0->>s1r1: Quit\n"));
}

struct Pair : protocol<roles<A, B, C>, par<msg<B, A, Ping>, msg<C, A, Pong>>> {};
using Gathering = cq::endpoint<Pair, A>;

TEST_CASE("first_ready tells which strand has a message") {
  std::size_t first = 0;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    auto [left, right] = std::move(a).split();
    const auto late = [](cq::endpoint<Pair, C> s) -> cq::task<cq::endpoint<Pair, C>::after<Pong>> {
      co_await cq::sleep(1ms);
      co_return co_await std::move(s).send<Pong>();
    };
    auto [index, sent] = co_await cq::all(cq::first_ready(left, right), late(std::move(c)));
    first = index;
    std::move(sent).cancel();
  });
  CHECK(went.problem == "");
  CHECK(first == 1);
}

TEST_CASE("strands of different sessions do not join, and both sessions end") {
  std::vector<outcome> seen;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>();
    auto [d, e, f] = cq::open<Pair>();
    auto pinged = co_await std::move(b).send<Ping>();
    auto ponged = co_await std::move(f).send<Pong>();
    auto [a_left, a_right] = std::move(a).split();
    auto [d_left, d_right] = std::move(d).split();
    auto left = co_await std::move(a_left).recv(std::ignore);
    auto right = co_await std::move(d_right).recv(std::ignore);
    seen.push_back(attempt_call([&] { return cq::join(std::move(left), std::move(right)); }));
    // NOLINTNEXTLINE(bugprone-use-after-move): on purpose
    seen.push_back(attempt_call([&] { return cq::join(std::move(left), std::move(right)); }));
    seen.push_back(co_await attempt(std::move(pinged).close()));
    seen.push_back(co_await attempt(std::move(ponged).close()));
  });
  CHECK(went.problem == "");
  REQUIRE(seen.size() == 4);
  CHECK(seen[0].what == "A tried to join strands of different sessions of Pair");
  CHECK(seen[1].code == cq::errc::endpoint_reused);
  check_killed(seen[2], cq::errc::dropped, "A");
  check_killed(seen[3], cq::errc::dropped, "A");
}

cq::task<> split_and_sleep(Gathering s, int cancelled) {
  auto [left, right] = std::move(s).split();
  if (cancelled > 0) {
    std::move(left).cancel();
  }
  if (cancelled > 1) {
    std::move(right).cancel();
  }
  co_await cq::sleep(1h);
}

TEST_CASE("a task that split its parameter hears of the kill, unless it has ended each strand") {
  const int cancelled = GENERATE(0, 1, 2);
  outcome slept;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c] = cq::open<Pair>(cq::options{}.deadline(1s));
    slept = co_await attempt(split_and_sleep(std::move(a), cancelled));
  });
  CHECK(went.problem == "");
  CHECK(slept.ok == (cancelled == 2));
}

TEST_CASE("a stuck run says which strands wait for room") {
  const auto went = testing::simulate([]() -> cq::task<> {
    auto [a, b] = cq::open<Duplex>(cq::options{}.capacity(1));
    auto [up, down] = (co_await std::move(a).send<Ping>()).split();
    (void)co_await speak(std::move(up), 2);
  });
  CHECK_THAT(went.problem, mentions("A waits for room to send Tracked to B") &&
                               mentions("A must receive Tracked from B"));
}

using Spoken = Talking::strand<0>::after<Quit>;
using Heard = Talking::strand<1>::after<Quit>;

cq::task<std::tuple<Spoken, Heard>> one_round(Leading s) {
  int in_order = 0;
  auto [up, down] = (co_await std::move(s).send<Ping>()).split();
  co_return co_await cq::all(speak(std::move(up), 1), hear(std::move(down), in_order));
}

cq::task<> join_and_sleep(Spoken up, Heard down, cq::mailbox<Leading>* heir) {
  auto [again_up, again_down] =
      (co_await cq::join(std::move(up), std::move(down)).send<Ping>()).split();
  int in_order = 0;
  Leading s = cq::join(
      co_await cq::all(speak(std::move(again_up), 1), hear(std::move(again_down), in_order)));
  if (heir != nullptr) {
    heir->try_push(std::move(s));
  }
  co_await cq::sleep(1h);
}

TEST_CASE("a task that joined its parameters watches what they became") {
  for (const bool gives_away : {false, true}) {
    outcome slept;
    const auto leader = [&](std::optional<Leading>& s) -> cq::task<> {
      cq::mailbox<Leading> heir{1};
      auto [up, down] = co_await one_round(std::move(s.value()));
      cq::mailbox<Leading>* const given_to = gives_away ? &heir : nullptr;
      slept = co_await attempt(join_and_sleep(std::move(up), std::move(down), given_to));
    };
    const auto went = testing::simulate([&]() -> cq::task<> {
      auto [a, b] = cq::open<Duplex>(cq::options{}.deadline(1s));
      std::optional<Leading> kept{std::move(a)};
      co_await cq::all(leader(kept), attempt(follow(std::move(b), 1)));
    });
    CHECK(went.problem == "");
    CHECK(slept.ok == gives_away);
  }
}

struct Busy
    : protocol<roles<A, B, C, D>, par<rec<"L", msg<D, A, Ping>, msg<A, D, Pong>, again<"L">>,
                                      choice<B, seq<msg<B, C, Ping>, msg<C, A, Pong>>,
                                             seq<msg<B, C, Pong>, msg<B, A, Ping>>>>> {};

cq::task<> wait_beside_work(cq::endpoint<Busy, A> s) {
  auto [working, waiting] = std::move(s).split();
  const auto work = [](cq::endpoint<Busy, A>::strand<0> own) -> cq::task<> {
    for (;;) {
      own = co_await std::move(own).recv(std::ignore).send<Pong>();
    }
  };
  co_await cq::all(work(std::move(working)), cq::as_task(std::move(waiting).offer().within(10ms)));
}

cq::task<> keep_busy(cq::endpoint<Busy, D> s) {
  for (;;) {
    s = co_await std::move(s).send<Ping>().recv(std::ignore);
  }
}

TEST_CASE("a strand that waits for several senders times out beside a busy one") {
  auto [a, b, c, d] = cq::open<Busy>();
  const auto [waiter, worker] = cq::thread_pool{1}.run(attempt(wait_beside_work(std::move(a))),
                                                       attempt(keep_busy(std::move(d))));
  check_killed(worker, cq::errc::timeout, "A");
}

// B hears from C and D at once, and then tells A. Beside that it waits for A's answer.
struct Slow
    : protocol<roles<A, cq::may_crash<B>, C, D>,
               par<seq<par<msg<C, B, Ping>, msg<D, B, Ping>>, cq::or_crash<msg<B, A, Ping>>>,
                   msg<A, B, Pong>>> {};

using Relaying = cq::endpoint<Slow, B>::strand<0>;

cq::role<> answer(cq::endpoint<Slow, A> s) {
  auto [hearing, sending] = std::move(s).split();
  std::optional<Ping> ping;
  auto heard = co_await std::move(hearing).recv(ping);
  auto sent = co_await std::move(sending).send<Pong>();
  co_return co_await cq::join(std::move(heard), std::move(sent)).close();
}

enum class stalls : unsigned char { before_the_split, before_the_join, before_the_send, in_d };

cq::task<> relay(Relaying s, stalls where) {
  const auto stall = [&](stalls here) { return cq::sleep(here == where ? 1h : 0h); };
  co_await stall(stalls::before_the_split);
  auto [from_c, from_d] = std::move(s).split();
  auto offered = co_await std::move(from_c).offer();
  auto other = co_await std::move(from_d).recv(std::ignore);
  auto one = offered.take<Ping>().next;
  co_await stall(stalls::before_the_join);
  auto joined = cq::join(std::move(one), std::move(other));
  co_await stall(stalls::before_the_send);
}

cq::task<> relay_and_wait(cq::endpoint<Slow, B> s, stalls where) {
  auto [first, second] = std::move(s).split();
  co_await cq::all(relay(std::move(first), where), cq::as_task(std::move(second).recv()));
}

cq::task<> ping_after(cq::endpoint<Slow, D> s, std::chrono::hours delay) {
  co_await cq::sleep(delay);
  co_await testing::play(std::move(s));
}

TEST_CASE("a marked role holds up the close by a strand that is idle, not by one that has ended") {
  const stalls where = GENERATE(stalls::before_the_split, stalls::before_the_join,
                                stalls::before_the_send, stalls::in_d);
  const bool innocent = where == stalls::in_d;
  const std::chrono::hours delay = innocent ? 1h : 0h;
  outcome closer;
  outcome marked;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c, d] = cq::open<Slow>();
    const auto ends = co_await cq::all(attempt(answer(std::move(a))),
                                       attempt(relay_and_wait(std::move(b), where)),
                                       attempt(std::move(c).send<Ping>().close().within(1s)),
                                       attempt(ping_after(std::move(d), delay)));
    std::tie(std::ignore, marked, closer, std::ignore) = ends;
  });
  INFO(static_cast<int>(where));
  CHECK(went.problem == "");
  CHECK(closer.ok == !innocent);
  CHECK(marked.code == (innocent ? cq::errc::timeout : cq::errc::evicted));
}

struct Three : protocol<roles<A, cq::may_crash<B>, C, D>,
                        par<par<msg<C, B, Ping>, msg<D, B, Ping>>, msg<A, B, Pong>>> {};

TEST_CASE("nor does it by an inner join that would only lead to the outer one") {
  outcome marked;
  const auto went = testing::simulate([&]() -> cq::task<> {
    auto [a, b, c, d] = cq::open<Three>();
    auto [inner, from_a] = std::move(b).split();
    auto [from_c, from_d] = std::move(inner).split();
    auto c_done = co_await std::move(c).send<Ping>();
    auto d_done = co_await std::move(d).send<Ping>();
    auto one = co_await std::move(from_c).recv(std::ignore);
    auto other = co_await std::move(from_d).recv(std::ignore);
    marked = std::get<0>(co_await cq::all(attempt(std::move(from_a).recv()),
                                          attempt(std::move(c_done).close().within(1s))));
  });
  CHECK(went.problem == "");
  check_killed(marked, cq::errc::timeout, "C");
}

/// Runs each strand on a worker of its own.
cq::role<int> lead_apart(cq::thread_pool& pool, Leading s, int rounds) {
  int in_order = 0;
  for (int round = 0; round < rounds; ++round) {
    auto [up, down] = (co_await std::move(s).send<Ping>()).split();
    s = cq::join(
        co_await pool.spawn(cq::spread, speak(std::move(up), 20), hear(std::move(down), in_order)));
  }
  co_return co_await std::move(s).send<Quit>().close(in_order);
}

TEST_CASE("strands go to different workers, and a stop that races them ends all") {
  cq::thread_pool pool{3};
  for (int session = 0; session < 200; ++session) {
    std::stop_source stop;
    auto [a, b] = cq::open<Duplex>(cq::options{}.capacity(2).stop_token(stop.get_token()));
    auto running = pool.spawn(cq::as_result(lead_apart(pool, std::move(a), 3)),
                              cq::as_result(follow(std::move(b), 10)));
    for (int looks = session * 20; looks > 0 && !running.done(); --looks) {
    }
    const bool stopped = session % 4 != 0 && stop.request_stop();
    const auto [led, followed] = running.join();
    REQUIRE(led.has_value() == followed.has_value());
    REQUIRE((led.has_value() ? led.value() == 30 && followed.value() == 60 : stopped));
  }
  CHECK(Tracked::alive == 0);
}

} // namespace strand_tests
