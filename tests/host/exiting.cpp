// Each child builds its world from statics, so that `std::exit` destroys it as it would globals.

#include "child.hpp"

#include <support/gate.hpp>
#include <tcp/players.hpp>

#include <colloquy/asio.hpp>

#include <asio/detached.hpp>
#include <asio/io_context.hpp>

#include <cstdlib>
#include <memory>
#include <optional>
#include <string>

// OpenSSL leaks the state of threads that outlive its clean-up, and `exit` that of the tasks.
// NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl*,readability-identifier-naming)
extern "C" int __lsan_is_turned_off() { return is_child ? 1 : 0; }

namespace exiting_tests {

cq::task<> quit(bool offloaded) {
  const auto leave = [] { std::exit(3); }; // NOLINT(concurrency-mt-unsafe)
  if (offloaded) {
    co_await cq::offload(leave);
  }
  leave();
}

/// Fails the process if tasks still run when it is destroyed.
struct used_by_tasks {
  used_by_tasks() = default;
  used_by_tasks(const used_by_tasks&) = delete;
  used_by_tasks& operator=(const used_by_tasks&) = delete;
  ~used_by_tasks() {
    const int seen = uses;
    for (int i = 0; i < 1000; ++i) {
      std::this_thread::yield();
    }
    if (uses != seen) {
      std::_Exit(1);
    }
  }
  std::atomic<int> uses{0};
};

cq::task<> keep_using(used_by_tasks& shared) {
  for (;; ++shared.uses) {
    co_await cq::sleep(0ms);
  }
}

TEST_CASE("exit from a task or an offload ends the process, and no task outlives its pool") {
  const bool offloaded = GENERATE(false, true);
  CHECK(in_child([&] {
          static used_by_tasks shared;
          static cq::thread_pool first{1};
          static cq::thread_pool second{2};
          (void)first.spawn(keep_using(shared));
          (void)second.spawn(cq::spread, keep_using(shared), keep_using(shared));
          wait_for([] { return shared.uses > 100; });
          first.run(second.spawn(quit(offloaded)));
          return 1;
        }) == "exit 3");
}

/// Made before anything else, and filled later, as a global `std::optional` is.
struct world {
  std::optional<node> a;
  std::optional<node> b;
};

TEST_CASE("a process ends in the middle of its sessions") {
  ON_EACH_NETWORK();
  const std::string from = GENERATE("main", "a task", "an offload");
  const bool pool_goes_first = GENERATE(false, true);
  INFO("from " << from << (pool_goes_first ? ", the pool first" : ", the nodes first"));
  CHECK(in_child([&] {
          static std::optional<cq::thread_pool> goes_last;
          static world nodes;
          static std::optional<cq::thread_pool> goes_first;
          cq::thread_pool& pool = (pool_goes_first ? goes_first : goes_last).emplace(2);
          node& a = nodes.a.emplace(net.of("A"));
          node& b = nodes.b.emplace(net.of("B"));
          (void)pool.spawn(b.serve<PingPong, B>(ponger));
          (void)pool.spawn(pinger(std::get<0>(pool.run(a.connect<PingPong, A>())), -1));
          auto [near, far] = cq::open<PingPong>();
          (void)pool.spawn(cq::spread, pinger(std::move(near), -1), ponger(std::move(far)));
          pool.run(ping(a));
          if (from != "main") {
            pool.run(quit(from == "an offload"));
          }
          return from == "main" ? 3 : 1;
        }) == "exit 3");
}

cq::task<> talk_and_quit(node& own, bool offloaded) {
  const auto held = co_await own.connect<PingPong, A>();
  co_await quit(offloaded);
}

TEST_CASE("exit from a task on an io_context ends the process") {
  ON_EACH_NETWORK();
  const bool offloaded = GENERATE(false, true);
  CHECK(in_child([&] {
          static used_by_tasks shared;
          static node a{net.of("A")};
          static node b{net.of("B")};
          static asio::io_context context;
          cq::async_spawn(context, keep_using(shared), asio::detached);
          cq::async_spawn(context, b.serve<PingPong, B>(ponger), asio::detached);
          cq::async_spawn(context, talk_and_quit(a, offloaded), asio::detached);
          context.run();
          return 1;
        }) == "exit 3");
}

TEST_CASE("a destructor that joins the task that called exit does not hang") {
  CHECK(in_child([] {
          static cq::thread_pool pool{1};
          static std::optional<cq::handle<cq::task<>>> quitting;
          std::atexit([] {
            std::_Exit(
                attempt_call([] { return quitting.value().join(); }).code == cq::errc::stopped ? 5
                                                                                               : 1);
          });
          gate spawned;
          quitting = pool.spawn([](const gate& ready) -> cq::task<> {
            ready.wait();
            co_await quit(true);
          }(spawned));
          spawned.open();
          return pause();
        }) == "exit 5");
}

cq::task<> drop_last_owner(std::shared_ptr<cq::thread_pool> own, const gate& released,
                           bool offloaded) {
  const auto drop = [&] {
    released.wait();
    own.reset();
  };
  if (offloaded) {
    co_await cq::offload(drop);
  } else {
    drop();
  }
  co_await cq::sleep(24h);
}

TEST_CASE("a task may destroy its own pool") {
  gate released;
  auto pool = std::make_shared<cq::thread_pool>(2);
  auto running = pool->spawn(attempt(drop_last_owner(pool, released, GENERATE(false, true))));
  pool.reset();
  released.open();
  CHECK(std::get<0>(running.join()).code == cq::errc::stopped);
}

} // namespace exiting_tests
