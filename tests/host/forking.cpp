// The sanitizers' presets leave these out: a sanitizer's own locks do not survive a fork of a
// process that has threads.

#include "child.hpp"

#include <support/gate.hpp>
#include <tcp/players.hpp>

#include <colloquy/asio.hpp>

#include <asio/io_context.hpp>
#include <asio/steady_timer.hpp>
#include <asio/use_future.hpp>

#include <future>
#include <optional>
#include <string>

namespace forking_tests {

bool names_fork(const outcome& told) { return told.what.find("fork") != std::string::npos; }

cq::task<int> use_everything() {
  asio::steady_timer timer{co_await cq::this_executor(), 1ms};
  co_await timer.async_wait(cq::use_task);
  co_return co_await cq::offload([] { return 7; });
}

TEST_CASE("fork: a child is refused its parent's pool, and can make its own") {
  std::optional<cq::thread_pool> pool{std::in_place, 2};
  pool->run(use_everything());
  cq::mailbox<int> box{1};
  auto waiting = pool->spawn(box.pop());
  CHECK(in_child([&] {
          const bool refused =
              names_fork(attempt_call([&] { return pool->run(use_everything()); })) &&
              names_fork(attempt_call([&] { return pool->spawn(cq::sleep(0s)); })) &&
              names_fork(attempt_call([&] { return waiting.done(); })) &&
              names_fork(attempt_call([&] { return waiting.join(); }));
          waiting.cancel();
          pool.reset();
          return refused ? std::get<0>(cq::thread_pool{1}.run(use_everything())) : 1;
        }) == "exit 7");
  CHECK(box.try_push(5));
  CHECK(std::get<0>(waiting.join()) == 5);
}

TEST_CASE("fork: a child that destroys all that it inherited leaves its parent's sessions alone") {
  ON_EACH_NETWORK();
  std::optional<cq::thread_pool> pool{std::in_place, 2};
  std::optional<node> a{net.of("A")};
  std::optional<node> b{net.of("B")};
  auto serving = pool->spawn(b->serve<PingPong, B>(ponger));
  std::optional idle{std::get<0>(pool->run(a->connect<PingPong, A>()))};
  auto busy = pool->spawn(attempt(ping(*a, -1)));
  for (int round = 0; round < 8; ++round) {
    CHECK(in_child([&] {
            if (round % 2 == 0) {
              pool.reset();
            }
            idle.reset();
            b->drain();
            a.reset();
            b.reset();
            pool.reset();
            return 0;
          }) == "exit 0");
  }
  CHECK(pool->run(pinger(std::move(idle.value()), 5), ping(*a)) == std::tuple{5, 3});
  CHECK(!busy.done());
  busy.cancel();
  b->drain();
  CHECK(std::get<0>(serving.join()).completed == 2);
}

TEST_CASE("fork: a child keeps none of its parent's sockets open") {
  ON_EACH_KIND_OF_SOCKET();
  const std::size_t before = open_descriptors("socket");
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  pool.run(ping(a), pong(b));
  REQUIRE(open_descriptors("socket") == before + 3);
  CHECK(in_child([&] { return static_cast<int>(open_descriptors("socket") - before); }) ==
        "exit 0");
}

TEST_CASE("fork: a child can use a node that its parent has not, and is refused one that it has") {
  ON_EACH_KIND_OF_SOCKET();
  cq::thread_pool pool{1};
  node used{net.of("A")};
  node unused{net.of("A")};
  node b{net.of("B")};
  auto serving = pool.spawn(b.serve<PingPong, B>(ponger));
  cq::endpoint<PingPong, A> running = std::get<0>(pool.run(used.connect<PingPong, A>()));
  const auto in_the_child = [&] {
    const auto [of_node, of_session, answer] = cq::thread_pool{1}.run(
        attempt(ping(used)), attempt(pinger(std::move(running), 1)), ping(unused, 9));
    return names_fork(of_node) && names_fork(of_session) ? answer : 1;
  };
  CHECK(in_child(in_the_child) == "exit 9");
  CHECK(pool.run(ping(used), pinger(std::move(running), 1)) == std::tuple{3, 1});
}

cq::task<std::string> fork_in_task(bool offloaded, bool go_on) {
  const auto split = [&] {
    const pid_t child = fork_watched();
    if (child == 0 && !go_on) {
      std::exit(4); // NOLINT(concurrency-mt-unsafe)
    }
    return child;
  };
  pid_t child = 0;
  if (offloaded) {
    child = co_await cq::offload(split);
  } else {
    child = split();
    co_await cq::sleep(0ms);
  }
  co_return end_of(child);
}

TEST_CASE("fork: a task may fork, but only the parent runs tasks afterwards") {
  static cq::thread_pool pool{1};
  const bool offloaded = GENERATE(false, true);
  CHECK(std::get<0>(pool.run(fork_in_task(offloaded, false))) == "exit 4");
  CHECK(std::get<0>(pool.run(fork_in_task(offloaded, true))) ==
        "signal " + std::to_string(SIGABRT));
}

/// As Asio asks of a program that goes on using a context.
template <class Main> std::string in_notified_child(asio::io_context& context, Main main) {
  context.notify_fork(asio::execution_context::fork_prepare);
  const std::string ended = in_child([&] {
    context.notify_fork(asio::execution_context::fork_child);
    return main();
  });
  context.notify_fork(asio::execution_context::fork_parent);
  return ended;
}

cq::task<int> work_twice(cq::mailbox<int>& go, bool& waiting) {
  co_await use_everything();
  waiting = true;
  (void)co_await go.pop();
  co_return co_await use_everything();
}

TEST_CASE("fork: tasks on an io_context go on in a child, as Asio's own handlers do") {
  asio::io_context context;
  cq::mailbox<int> go{1};
  bool waiting = false;
  auto result = cq::async_spawn(context, work_twice(go, waiting), asio::use_future);
  while (!waiting) { // NOLINT(bugprone-infinite-loop): the task sets it
    context.run_one();
  }
  const auto finish = [&] {
    go.close();
    context.run();
    return result.get();
  };
  CHECK(in_notified_child(context, finish) == "exit 7");
  CHECK(finish() == 7);
}

TEST_CASE("fork: a server on an io_context that only listens is stopped in a child") {
  const deployment net{"epoll"};
  node b{net.of("B")};
  asio::io_context context;
  auto serving = cq::async_spawn(context, b.serve<PingPong, B>(ponger), asio::use_future);
  context.poll();
  CHECK(in_notified_child(context, [&] {
          context.run();
          return names_fork(attempt_call([&] { return serving.get(); })) ? 0 : 1;
        }) == "exit 0");
}

TEST_CASE("fork: the sessions of a node on an io_context stay with the parent") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  std::optional<asio::io_context> context{std::in_place};
  auto serving = cq::async_spawn(*context, b.serve<PingPong, B>(ponger), asio::use_future);
  const auto run_until = [&](auto condition) {
    while (!condition()) {
      context->run_one_for(1ms);
    }
  };
  auto connecting = pool.spawn(a.connect<PingPong, A>());
  run_until([&] { return connecting.done(); });
  auto [s] = connecting.join();
  context->poll();

  CHECK(in_child([&] {
          context.reset();
          return 0;
        }) == "exit 0");
  CHECK(in_notified_child(*context, [&] {
          context->run();
          return names_fork(attempt_call([&] { return serving.get(); })) ? 0 : 1;
        }) == "exit 0");

  auto talking = pool.spawn(pinger(std::move(s), 20));
  run_until([&] { return talking.done(); });
  CHECK(std::get<0>(talking.join()) == 20);
}

} // namespace forking_tests
