#include "players.hpp"

#include <colloquy/asio.hpp>
#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

#include <asio/io_context.hpp>
#include <asio/thread_pool.hpp>
#include <asio/use_future.hpp>

#include <optional>

namespace tcp_composing_tests {

struct Handover : protocol<roles<C, D>, msg<C, D, cq::endpoint<PingPong, A>>> {};

cq::task<> connect_and_delegate(node& own, cq::endpoint<Handover, C> carrier) {
  auto s = co_await own.connect<PingPong, A>();
  s = co_await std::move(s).send<Ping>().recv(std::ignore);
  (void)co_await std::move(carrier).send(std::move(s)).close();
}

cq::task<int> finish_for_it(cq::endpoint<Handover, D> carrier) {
  auto [s, end] = co_await std::move(carrier).recv();
  (void)co_await std::move(end).close();
  co_return co_await pinger(std::move(s), 50);
}

TEST_CASE("the endpoint of a session over TCP is delegated to another worker") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  auto [c, d] = cq::open<Handover>();
  CHECK(std::get<1>(pool.run(cq::spread, connect_and_delegate(a, std::move(c)),
                             finish_for_it(std::move(d)), pong(b))) == 50);
}

cq::task<> observed_ping(node& own, cq::options limits) {
  (void)co_await pinger(co_await own.connect<PingPong, A>(limits), 1);
}

TEST_CASE("an observer sees the messages of its own node") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  const auto kept = std::make_shared<cq::recorder>();
  pool.run(observed_ping(a, cq::options{}.observe(kept)), pong(b));
  CHECK_THAT(kept->mermaid(),
             mentions("  s1r0->>s1r1: Ping\n  s1r1->>s1r0: Pong\n  s1r0->>s1r1: Quit\n"
                      "  Note over s1r0,s1r1: closed\n"));
}

cq::task<std::size_t> hear_remote_before_local(node& own) {
  auto [silent, local] = cq::open<Once>();
  auto remote = co_await own.accept<PingPong, B>();
  const std::size_t ready = co_await cq::first_ready(local, remote);
  std::move(silent).cancel();
  co_await ponger(std::move(remote));
  co_return ready;
}

TEST_CASE("one role waits on sessions of both transports") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  CHECK(pool.run(cq::spread, ping(a), hear_remote_before_local(b)) == std::tuple{3, 1U});
}

TEST_CASE("a supervisor carries a client over the restart of its server") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{2};
  node a{net.of("A")};
  auto asking = pool.spawn(cq::supervise(
      cq::restart_policy{}.on(cq::errc::stopped).back_off(1ms, 1ms), [&] { return ping(a); }));
  {
    std::optional<node> dying{std::in_place, net.of("B")};
    const auto joined = pool.run(dying->accept<PingPong, B>());
    dying.reset();
  }
  node b{net.of("B")};
  pool.run(pong(b));
  CHECK(std::get<0>(asking.join()) == 3);
}

cq::endpoint<PingPong, A> connect_on(asio::io_context& context, node& own) {
  std::optional<cq::endpoint<PingPong, A>> joined;
  cq::async_spawn(context, own.connect<PingPong, A>(),
                  [&](const std::exception_ptr&, auto s) { joined.emplace(std::move(s.value())); });
  while (!joined) {
    context.run_one();
  }
  return std::move(*joined);
}

TEST_CASE("nodes run on an Asio program's own executors and let them finish") {
  ON_EACH_NETWORK();
  node a{net.of("A")};
  node b{net.of("B")};
  asio::thread_pool threads{2};
  auto serving = cq::async_spawn(threads, b.serve<PingPong, B>(ponger), asio::use_future);
  for (int i = 0; i < 2; ++i) {
    asio::io_context context;
    auto asked = cq::async_spawn(context, pinger(connect_on(context, a), 20), asio::use_future);
    context.run();
    CHECK(asked.get() == 20);
  }
  b.drain();
  CHECK(serving.get().completed == 2);
  threads.join();
}

TEST_CASE("a context that is destroyed takes the sessions of its node with it") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto answering = pool.spawn(attempt(pong(b)));
  {
    asio::io_context context;
    cq::async_spawn(context, pinger(connect_on(context, a), -1),
                    [](const std::exception_ptr&, int) {});
    context.run_for(5ms);
  }
  CHECK(!std::get<0>(answering.join()).ok);
}

TEST_CASE("a node that is used in a simulation keeps up with a real peer") {
  deployment net{"epoll"};
  net.shared.peer_timeout = 1s;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto answering = pool.spawn([](node& own) -> cq::task<> {
    auto s = co_await own.accept<PingPong, B>();
    co_await cq::sleep(1500ms);
    co_await ponger(std::move(s));
  }(b));
  CHECK(cq::testing::simulate([&]() -> cq::task<> { co_await ping(a); }).problem == "");
  answering.join();
}

} // namespace tcp_composing_tests
