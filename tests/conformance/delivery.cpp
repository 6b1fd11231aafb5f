#include "stage.hpp"

namespace delivery_tests {

TEST_CASE("requests and answers alternate") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<PingPong>();
  CHECK(std::get<0>(on.run(pinger(std::move(a), 500), ponger(std::move(b)))) == 500);
}

TEST_CASE("a stream keeps its order at any capacity") {
  ON_EACH_STAGE();
  const std::size_t capacity = GENERATE(1U, 2U, 1000U);
  auto [a, b] = on.open<Stream>(cq::options{}.capacity(capacity));
  CHECK(std::get<1>(on.run(producer(std::move(a), 2000), consumer(std::move(b)))) == 2000);
  on.check_no_payloads();
}

cq::role<int> late_consumer(cq::endpoint<Stream, B> s, std::atomic<int>& sent, int& seen) {
  co_await until([&] { return sent >= 3; });
  for (int turn = 0; turn < 200; ++turn) {
    co_await cq::sleep(0ms);
  }
  seen = sent;
  co_return co_await consumer(std::move(s));
}

TEST_CASE("a fast sender waits at the capacity") {
  ON_EACH_STAGE();
  std::atomic<int> sent = 0;
  int seen = 0;
  auto [a, b] = on.open<Stream>(cq::options{}.capacity(3));
  const auto results =
      on.run(producer(std::move(a), 100, &sent), late_consumer(std::move(b), sent, seen));
  CHECK(seen == 3);
  CHECK(std::get<1>(results) == 100);
}

struct News {
  std::string text;
};
struct Broadcast : protocol<roles<A, B, C>, msg<A, roles<B, C>, News>> {};

cq::role<> publisher(cq::endpoint<Broadcast, A> s) {
  co_return co_await std::move(s).send<News>(std::string(100, 'x')).close();
}

template <class Endpoint> cq::role<std::string> subscriber(Endpoint s) {
  auto [news, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).close(news.text);
}

TEST_CASE("one send multicasts a copy to each receiver") {
  ON_EACH_STAGE();
  auto [a, b, c] = on.open<Broadcast>();
  const auto results =
      on.run(publisher(std::move(a)), subscriber(std::move(b)), subscriber(std::move(c)));
  CHECK(std::get<1>(results) == std::string(100, 'x'));
  CHECK(std::get<2>(results) == std::string(100, 'x'));
}

// C hears from another role in each branch, and must speak first in the last.
struct Up {};
struct Down {};
struct Breaker : protocol<roles<A, B, C>,
                          rec<"X", announced<A, seq<msg<A, B, Up>, msg<B, C, Ping>, again<"X">>,
                                             seq<msg<A, B, Down>, msg<A, C, Pong>, again<"X">>,
                                             seq<msg<A, B, Quit>, msg<C, B, News>>>>> {};

cq::role<> controller(cq::endpoint<Breaker, A> s) {
  for (int i = 0; i < 3; ++i) {
    s = co_await std::move(s).send<Up>().send<Down>().send<Pong>(i);
  }
  co_return co_await std::move(s).send<Quit>().close();
}

cq::role<std::string> api(cq::endpoint<Breaker, B> s) {
  using Api = cq::endpoint<Breaker, B>;
  co_return co_await std::move(s).serve(
      [](Up, Api::after<Up> next) { return std::move(next).send<Ping>(7); },
      [](Down, Api next) { return next; },
      [](Quit, Api::after<Quit> next) { return subscriber(std::move(next)); });
}

cq::role<> storage(cq::endpoint<Breaker, C> s) {
  using Storage = cq::endpoint<Breaker, C>;
  std::string log;
  co_return co_await std::move(s).serve(
      [&](Ping ping, Storage next) {
        log += "ping" + std::to_string(ping.n) + " ";
        return next;
      },
      [&](Pong pong, Storage next) {
        log += "pong" + std::to_string(pong.n) + " ";
        return next;
      },
      [&](cq::chosen<Quit>, Storage::after<cq::chosen<Quit>> next) {
        return std::move(next).send<News>(log).close();
      });
}

TEST_CASE("an announced choice keeps a role in step with several senders") {
  ON_EACH_STAGE();
  const std::size_t capacity = GENERATE(1U, 64U);
  auto [a, b, c] = on.open<Breaker>(cq::options{}.capacity(capacity));
  const auto results = on.run(controller(std::move(a)), api(std::move(b)), storage(std::move(c)));
  CHECK(std::get<1>(results) == "ping7 pong0 ping7 pong1 ping7 pong2 ");
}

cq::role<> slow_closer(cq::endpoint<Once, B> s, std::atomic<bool>& reached) {
  auto end = co_await std::move(s).recv(std::ignore);
  co_await cq::sleep(5ms);
  reached = true;
  co_return co_await std::move(end).close();
}

cq::task<bool> early_closer(cq::endpoint<Once, A> s, std::atomic<bool>& reached) {
  co_await send_once(std::move(s), 1);
  co_return reached.load();
}

TEST_CASE("close waits for every role") {
  ON_EACH_STAGE();
  std::atomic<bool> reached = false;
  auto [a, b] = on.open<Once>();
  CHECK(
      std::get<0>(on.run(early_closer(std::move(a), reached), slow_closer(std::move(b), reached))));
}

} // namespace delivery_tests
