// A network of a user's own that does all that the interface allows, and some that it does not.

#include "players.hpp"

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>

#include <functional>
#include <stdexcept>

namespace network_tests {

using cq::tcp::completion;
using cq::tcp::setback;

/// How A's session with a B that serves ends. No stream outlives the nodes.
outcome ping_through(deployment& net, int rounds = 3) {
  outcome told;
  {
    cq::thread_pool pool{2};
    node a{net.of("A")};
    node b{net.of("B")};
    pool.spawn(b.serve<PingPong, B>(ponger, {}, cq::tcp::serving{}.on_failure([](const auto&) {})));
    told = std::get<0>(pool.run(attempt(ping(a, rounds))));
  }
  CHECK(net.pipes->streams == 0);
  return told;
}

/// Has `act` called in place of the dialled streams' `number`th such operation.
void meddle_once(deployment& net, const std::string& operation, int number,
                 const std::function<void(completion&)>& act) {
  net.pipes->meddle = [=, seen = 0](std::string_view which, completion& done) mutable {
    if (which == operation && ++seen == number) {
      act(done);
    }
  };
}

void throwing(completion& /*done*/) { throw std::runtime_error{"the line is on fire"}; }

/// Declares `net`, and repeats the test with TLS if there is any.
#define ON_EACH_OWN_NETWORK()                                                                      \
  const std::string setting =                                                                      \
      GENERATE(as<std::string>{}, "own", COLLOQUY_WITH_TLS ? "own with TLS" : "own");              \
  INFO(setting);                                                                                   \
  deployment net { setting }

TEST_CASE("a stream may carry one byte at a time") {
  ON_EACH_OWN_NETWORK();
  net.pipes->capacity = 1;
  CHECK(ping_through(net, 20).ok);
}

TEST_CASE("a stream that fails in mid-session, in any way, disconnects it") {
  struct failure {
    const char* operation;
    std::function<void(completion&)> act;
    const char* told;
  };
  const auto boasting = [](completion& done) { done({}, std::size_t{1} << 40U); };
  const failure tried = GENERATE_COPY(values<failure>({
      {"read", throwing, "the line is on fire"},
      {"write", throwing, "the line is on fire"},
      {"read", [](completion& done) { done.fail("no carrier"); }, "no carrier"},
      {"read", [](completion& done) { done.fail("go away", setback::refused); }, "go away"},
      {"read", [](completion& done) { done(std::make_error_code(std::errc::io_error)); },
       "Input/output"},
      {"read", [](completion& done) { done = {}; }, "canceled"},
      {"read", [](completion& done) { done({}, 0); }, "closed the connection"},
      {"write", [](completion& done) { done.fail("no carrier"); }, "no carrier"},
      {"write", [](completion& done) { done = {}; }, "canceled"},
      {"read", boasting, "more than was asked"},
      {"write", boasting, "reported a write of"},
      {"write", [](completion& done) { done({}, 0); }, "reported a write of 0"},
  }));
  INFO(tried.operation << ": " << tried.told);
  ON_EACH_OWN_NETWORK();
  net.shared.peer_timeout = 1h;
  net.shared.linger = 10ms;
  meddle_once(net, tried.operation, 50, tried.act);
  const outcome told = ping_through(net, -1);
  check_killed(told, cq::errc::disconnected, "B");
  CHECK_THAT(told.what, mentions(tried.told));
}

TEST_CASE("nothing is written after a try_write that claims too much") {
  ON_EACH_OWN_NETWORK();
  // Heartbeats are due while the reads linger.
  net.shared.peer_timeout = 2s;
  net.shared.linger = 700ms;
  int tries = 0;
  int later_writes = 0;
  net.pipes->claim = [&] { return ++tries == 50 ? ~std::size_t{0} : 0; };
  net.pipes->meddle = [&](std::string_view operation, completion& /*done*/) {
    later_writes += tries >= 50 && operation == "write" ? 1 : 0;
  };
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  const auto [told, other] = pool.run(attempt(ping(a, -1)), attempt(pong(b)));
  CHECK_THAT(told.what, mentions("reported a write of 18446744073709551615 bytes"));
  CHECK(later_writes == 0);
}

TEST_CASE("a stream that throws while it greets is dialled again") {
  ON_EACH_OWN_NETWORK();
  net.pipes->capacity = GENERATE(100U, 100'000U);
  const std::string operation = GENERATE("open", "read", "write");
  const int number = GENERATE(1, 2);
  net.shared.linger = 100ms;
  meddle_once(net, operation, number, throwing);
  const outcome told = ping_through(net);
  INFO(told.what);
  // By the second operation, the session may have started.
  CHECK((told.ok || (number == 2 && told.code == cq::errc::disconnected)));
}

/// Two tasks whose offloads last until both have been stopped.
struct lingering {
  cq::task<> after(cq::task<> work) {
    co_await std::move(work);
    co_await cq::all(count_stop(), stay());
  }
  cq::task<> count_stop() {
    (void)co_await attempt(cq::sleep(24h));
    ++stopped;
  }
  cq::task<> stay() {
    co_await cq::offload([this] {
      ++staying;
      wait_for([this] { return stopped == 2; });
    });
  }

  std::atomic<int> staying = 0;
  std::atomic<int> stopped = 0;
};

TEST_CASE("a completion that is called under a lock runs no node, even as their context ends") {
  deployment net{"own"};
  node a{net.of("A")};
  node b{net.of("B")};
  lingering both;
  {
    asio::io_context context;
    const auto ignore = [](const std::exception_ptr&) {};
    const auto ask = [](node& own) -> cq::task<> { co_await ping(own); };
    cq::async_spawn(context, both.after(pong(b)), ignore);
    cq::async_spawn(context, both.after(ask(a)), ignore);
    wait_for([&] { return context.poll(), both.staying == 2; });
  }
  CHECK(net.pipes->streams == 0);
}

TEST_CASE("the kind of a setback decides whether a node dials again") {
  deployment net{"own"};
  const auto with = [&](setback kind) {
    meddle_once(net, "open", 1, [=](completion& done) { done.fail("not today", kind); });
    return ping_through(net);
  };
  CHECK(with(setback::passing).ok);
  const outcome refused = with(setback::refused);
  check_killed(refused, cq::errc::handshake_failed, "B");
  CHECK_THAT(refused.what, mentions("not today"));
  const outcome misconfigured = with(setback::misconfigured);
  CHECK_FALSE(misconfigured.code);
  CHECK_THAT(misconfigured.what, mentions("not today"));
}

TEST_CASE("a write's refusal counts even if the reads end first") {
  ON_EACH_OWN_NETWORK();
  net.shared.linger = 1h;
  completion reading;
  bool refused = false;
  net.pipes->meddle = [&](std::string_view operation, completion& done) {
    if (operation == "read") {
      reading = std::move(done);
    } else if (operation == "write") {
      done.fail("not authorised", setback::refused);
      refused = true;
    }
    if (refused) {
      reading({}, 0);
    }
  };
  const outcome told = ping_through(net);
  check_killed(told, cq::errc::handshake_failed, "B");
  CHECK_THAT(told.what, mentions("not authorised"));
}

TEST_CASE("the reads may bring a kill after a write has failed") {
  ON_EACH_OWN_NETWORK();
  net.shared.linger = 1h;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto joined = pool.run(a.connect<PingPong, A>(), b.accept<PingPong, B>());
  const bool throws = GENERATE(false, true);
  bool failed = false;
  const auto ask = [&]() -> cq::task<> {
    meddle_once(net, "write", 1, [&](completion& done) {
      failed = true;
      throws ? throwing(done) : done.fail("no carrier");
    });
    co_await pinger(std::move(std::get<0>(joined)), 1);
  };
  const auto leave = [&]() -> cq::task<> {
    co_await until([&] { return failed; });
    std::move(std::get<1>(joined)).cancel("closing time");
  };
  check_killed(std::get<0>(pool.run(attempt(ask()), leave())), cq::errc::cancelled, "B");
}

TEST_CASE("only the first call of a completion counts") {
  deployment net{"own"};
  meddle_once(net, "open", 1, [](completion& done) {
    done();
    done.fail("on second thoughts", setback::refused);
  });
  CHECK(ping_through(net).ok);
}

TEST_CASE("a stream can deny its peer a role") {
  deployment net{"own"};
  net.pipes->distrusted = GENERATE("A", "B");
  const outcome told = ping_through(net);
  CHECK(told.code == cq::errc::handshake_failed);
  CHECK_THAT(told.what, mentions("the pipe has its doubts"));
}

TEST_CASE("a network's errors reach those who dial and those who listen") {
  deployment net{"own"};
  net.shared.setup_timeout = 50ms;
  cq::thread_pool pool{1};
  node first{net.of("B")};
  node second{net.of("B")};
  const auto [unanswered] = pool.run(attempt(ping(first)));
  check_killed(unanswered, cq::errc::timeout, "A");
  CHECK_THAT(unanswered.what, mentions("nobody is at B"));
  CHECK_THROWS_WITH(pool.run(cq::fail_fast, pong(first), pong(second)),
                    "cannot listen at pipe:B: B is taken");
}

} // namespace network_tests
