#include <support/cast.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <variant>
#include <vector>

namespace step_tests {

using Asking = cq::endpoint<PingPong, A>;
using Answering = cq::endpoint<PingPong, B>;

static_assert(std::is_same_v<Asking::after<Ping, Pong>, Asking>);
static_assert(!std::is_same_v<Asking::after<Ping>, Asking>);
static_assert(!std::is_copy_constructible_v<Asking> && !std::is_copy_assignable_v<Asking>);
static_assert(std::is_nothrow_move_constructible_v<Asking> && sizeof(Asking) == sizeof(void*));
static_assert(!std::is_default_constructible_v<cq::closed<>> &&
              !std::is_constructible_v<cq::closed<int>, int>);

cq::role<int> inline_ponger(Answering s) {
  for (int pings = 0;; ++pings) {
    auto arrived = co_await std::move(s).offer();
    if (arrived.is<Quit>()) {
      co_return co_await arrived.take<Quit>().next.close(pings);
    }
    auto [ping, next] = arrived.take<Ping>();
    s = co_await std::move(next).send(Pong{ping.n + 1});
  }
}

TEST_CASE("offer without handlers branches inline") {
  auto [a, b] = cq::open<PingPong>();
  CHECK(cq::thread_pool{1}.run(pinger(std::move(a), 3), inline_ponger(std::move(b))) ==
        std::tuple{3, 3});
}

cq::task<std::string> visitor(Answering s) {
  auto arrived = co_await std::move(s).offer();
  const outcome wrong = attempt_call([&] { return arrived.take<Quit>(); });
  const int seen =
      arrived.visit([](Ping ping, auto) { return ping.n + 10; }, [](Quit, auto) { return -1; });
  const outcome again = attempt_call([&] { return arrived.take<Ping>(); });
  co_return wrong.code.message() + ", " + std::to_string(seen) + ", " + again.code.message();
}

TEST_CASE("an offered message is visited once and survives a wrong take") {
  auto [a, b] = cq::open<PingPong>();
  const auto results =
      cq::thread_pool{1}.run(attempt(pinger(std::move(a), 1)), visitor(std::move(b)));
  CHECK(std::get<1>(results) == "wrong label, 10, endpoint reused");
  check_killed(std::get<0>(results), cq::errc::dropped, "B");
}

cq::task<int> visit_lazily(cq::endpoint<Once, B> s) {
  auto arrived = co_await std::move(s).offer();
  co_return co_await arrived.visit([](const Ping& ping, auto end) -> cq::task<int> {
    (void)co_await std::move(end).close();
    co_return ping.n;
  });
}

TEST_CASE("a visiting coroutine may take the message by reference") {
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(
            cq::thread_pool{1}.run(visit_lazily(std::move(b)), send_once(std::move(a), 7))) == 7);
}

cq::role<std::string> one_offer(Answering s) {
  auto prefix = std::make_unique<std::string>("ping ");
  auto on_ping = [owned = std::move(prefix)](
                     const Ping& ping, Answering::after<Ping>&& asked) -> cq::role<std::string> {
    co_await cq::sleep(0ms); // both references must outlive this
    (void)co_await ponger(co_await std::move(asked).send<Pong>(ping.n));
    throw std::runtime_error{*owned + std::to_string(ping.n)};
  };
  co_return co_await std::move(s).offer(cq::take(on_ping), [](Quit, Answering::after<Quit> next) {
    return std::move(next).close(std::string{"quit"});
  });
}

TEST_CASE("offer yields what its handler yields") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<PingPong>();
  CHECK(std::get<1>(pool.run(pinger(std::move(a), 0), one_offer(std::move(b)))) == "quit");
  std::tie(a, b) = cq::open<PingPong>();
  CHECK(std::get<1>(pool.run(pinger(std::move(a), 1), attempt(one_offer(std::move(b))))).what ==
        "ping 0");
}

struct Haggle
    : protocol<roles<A, B>, rec<"X", msg<A, B, Ping>,
                                choice<B, seq<msg<B, A, Pong>, again<"X">>, msg<B, A, Quit>>>> {};

cq::role<int> bidder(cq::endpoint<Haggle, A> s) {
  int bid = 0;
  co_return co_await std::move(s).send<Ping>(bid).serve(
      [&](Pong, cq::endpoint<Haggle, A> next) { return std::move(next).send<Ping>(++bid); },
      [&](Quit, auto next) { return std::move(next).close(bid); });
}

cq::role<> seller(cq::endpoint<Haggle, B> s) {
  using Selling = cq::endpoint<Haggle, B>;
  co_return co_await std::move(s).serve(
      [](Ping bid, Selling::after<Ping> next) -> cq::task<std::variant<Selling, cq::closed<>>> {
        if (bid.n < 5) {
          co_return co_await std::move(next).send<Pong>();
        }
        co_return co_await std::move(next).send<Quit>().close();
      });
}

TEST_CASE("a handler may decide at run time whether serve goes on") {
  auto [a, b] = cq::open<Haggle>();
  CHECK(std::get<0>(cq::thread_pool{1}.run(bidder(std::move(a)), seller(std::move(b)))) == 5);
}

struct Endless : protocol<roles<A, B>, rec<"X", msg<A, B, Ping>, again<"X">>> {};

cq::role<int> endless_listener(cq::endpoint<Endless, B> s, int& heard) {
  co_return co_await std::move(s).serve([&](Ping, auto next) {
    ++heard;
    return next;
  });
}

cq::task<> two_pings(cq::endpoint<Endless, A> s, int& heard) {
  s = co_await std::move(s).send<Ping>().send<Ping>();
  co_await until([&] { return heard == 2; });
}

TEST_CASE("a role of a protocol that never ends is ended by a kill") {
  int heard = 0;
  auto [a, b] = cq::open<Endless>();
  const auto results = cq::thread_pool{1}.run(two_pings(std::move(a), heard),
                                              attempt(endless_listener(std::move(b), heard)));
  check_killed(std::get<1>(results), cq::errc::dropped, "A");
  CHECK_THAT(std::get<1>(results).what,
             mentions("A dropped its endpoint when it had yet to send Ping to B"));
}

struct alignas(128) Wide {
  int n;
};
struct Either : protocol<roles<A, B, C>, choice<A, seq<msg<A, B, Wide>, msg<A, C, Tracked>>,
                                                seq<msg<A, C, Wide>, msg<A, B, Tracked>>>> {};

cq::role<> pick_c(cq::endpoint<Either, A> s) {
  Tracked named{2};
  co_return co_await std::move(s).send_to<C, Wide>(1).send(cq::take(named)).close();
}

template <class Endpoint> cq::role<int> picked(Endpoint s) {
  co_return co_await std::move(s).offer(
      [](const Wide& wide, auto next) { return std::move(next).close(wide.n); },
      [](Tracked item, auto next) { return std::move(next).close(item.value); });
}

TEST_CASE("send_to picks the peer and payloads may be move-only or over-aligned") {
  auto [a, b, c] = cq::open<Either>();
  const auto [ra, rb, rc] =
      cq::thread_pool{1}.run(pick_c(std::move(a)), picked(std::move(b)), picked(std::move(c)));
  CHECK(rb == 2);
  CHECK(rc == 1);
}

struct Three : protocol<roles<A, B>, msg<A, B, Tracked>, msg<A, B, std::string>, msg<A, B, int>,
                        msg<B, A, Quit>> {};

cq::role<> say_three(cq::endpoint<Three, A> s) {
  co_return co_await std::move(s)
      .send<Tracked>(1)
      .send<std::string>("two")
      .send(3)
      .recv(std::ignore)
      .close();
}

cq::role<std::string> hear_three(cq::endpoint<Three, B> s) {
  std::optional<Tracked> one;
  std::string two;
  int three = 0;
  auto end = co_await std::move(s).recv(one).recv(two).recv(three).send<Quit>();
  co_return co_await std::move(end).close(std::to_string(one ? one->value : 0) + two +
                                          std::to_string(three));
}

TEST_CASE("a chain may wait at each of its links") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Three>(cq::options{}.capacity(1));
  const auto results = GENERATE(false, true)
                           ? pool.run(cq::spread, hear_three(std::move(b)), say_three(std::move(a)))
                           : pool.run(hear_three(std::move(b)), say_three(std::move(a)));
  CHECK(std::get<0>(results) == "1two3");
}

cq::task<cq::result<cq::closed<>>> without_exceptions(cq::endpoint<Once, A> s) {
  co_return co_await cq::as_result(std::move(s).send<Ping>(1).close());
}

TEST_CASE("as_result yields a value or the error") {
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  CHECK(std::get<0>(pool.run(without_exceptions(std::move(a)), receive_once(std::move(b))))
            .has_value());

  std::tie(a, b) = cq::open<Once>();
  std::move(b).cancel("no");
  const auto [failed] = pool.run(without_exceptions(std::move(a)));
  REQUIRE(!failed);
  CHECK(failed.error().code() == cq::errc::cancelled);
  CHECK_THROWS_AS(failed.value(), cq::session_error);
}

// NOLINTBEGIN(bugprone-use-after-move): that is what is tested
cq::role<> reuse(Asking s) {
  auto waiting = co_await std::move(s).send<Ping>(1);
  co_return co_await std::move(s).send<Quit>().close();
}

TEST_CASE("a spent endpoint throws") {
  auto [a, b] = cq::open<PingPong>();
  const outcome root = attempt_call([&a = a, &b = b] {
    return cq::thread_pool{1}.run(ponger(std::move(b)), reuse(std::move(a)));
  });
  check_killed(root, cq::errc::endpoint_reused, "A");
  CHECK(attempt_call([&a = a] { return a.stop_token(); }).code == cq::errc::endpoint_reused);
}
// NOLINTEND(bugprone-use-after-move)

TEST_CASE("options that do not suit the protocol are refused") {
  CHECK_THROWS_WITH(cq::open<Once>(cq::options{}.timeout<B, A>(1s)),
                    mentions("B never sends to A"));
  CHECK_THROWS_WITH(cq::open<Once>(cq::options{}.timeout<A, C>(1s)),
                    mentions("names no channel of Once"));
  CHECK_THROWS_WITH(cq::open<Stream>(cq::options{}.capacity(SIZE_MAX)), mentions("too large"));
}

TEST_CASE("the longest durations mean no limit") {
  auto [a, b] = cq::open<PingPong>(cq::options{}
                                       .timeout(std::chrono::hours::max())
                                       .deadline(std::chrono::nanoseconds::max())
                                       .capacity(0));
  CHECK(std::get<0>(cq::thread_pool{1}.run(pinger(std::move(a), 500), ponger(std::move(b)))) ==
        500);
}

struct Fixed {
  const int n;
};
struct Fixing : protocol<roles<A, B>, msg<A, B, Fixed>> {};

TEST_CASE("a message that cannot be assigned is received into an optional") {
  auto [a, b] = cq::open<Fixing>();
  std::optional<Fixed> got{Fixed{1}};
  (void)cq::thread_pool{1}.run(std::move(a).send<Fixed>(2).close(), std::move(b).recv(got).close());
  CHECK(got.value().n == 2);
}

struct Shy {
  int n = 0;
  void operator&() const = delete;
};
struct Unaddressed : protocol<roles<A, B>, msg<A, B, Shy>> {};

cq::role<int> receive_shy(cq::endpoint<Unaddressed, B> s) {
  Shy got;
  auto end = co_await std::move(s).recv(got);
  co_return co_await std::move(end).close(got.n);
}

TEST_CASE("a variable to receive into need not have an address operator") {
  auto [a, b] = cq::open<Unaddressed>();
  CHECK(std::get<1>(cq::thread_pool{1}.run(std::move(a).send<Shy>(7).close(),
                                           receive_shy(std::move(b)))) == 7);
}

TEST_CASE("tasks that never start are dropped from the first to the last") {
  auto [c, d, witness] = cq::open<protocol<roles<A, B, C>, msg<A, C, Ping>, msg<B, C, Ping>>>();
  (void)cq::all(std::move(c).send<Ping>(), std::move(d).send<Ping>());
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(std::move(witness).recv()))),
               cq::errc::dropped, "A");
}

cq::task<int> fail_unless(bool well) {
  if (!well) {
    throw std::domain_error{"unwell"};
  }
  co_return 1;
}

cq::task<int> try_again_in_one_variable() {
  cq::task<int> current = fail_unless(false);
  bool failed = false;
  try {
    (void)co_await current;
  } catch (const std::domain_error&) {
    failed = true;
  }
  current = fail_unless(true);
  const int second = co_await current;
  co_return failed ? second : 0;
}

TEST_CASE("a task that is assigned to forgets the failure of the one before") {
  CHECK(std::get<0>(cq::thread_pool{1}.run(try_again_in_one_variable())) == 1);
}

} // namespace step_tests
