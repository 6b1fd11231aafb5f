#include "child.hpp"

#include <support/asio_adaptors.hpp>
#include <support/gate.hpp>
#include <tcp/players.hpp>

#include <colloquy/asio.hpp>

#include <asio/detached.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <asio/strand.hpp>
#include <asio/use_future.hpp>

#include <algorithm>
#include <future>
#include <optional>
#include <string>
#include <thread>

namespace order_tests {

/// `Tracked::alive` counts the frames of these.
template <class Work> cq::task<> tracked(Work work) {
  const Tracked frame{0};
  (void)co_await std::move(work);
}

cq::task<> wait_in_asio() {
  asio::steady_timer timer{co_await cq::this_executor(), 24h};
  co_await timer.async_wait(cq::use_task);
}

template <class Result> Result run_for(asio::io_context& context, std::future<Result> result) {
  while (result.wait_for(0s) != std::future_status::ready) {
    context.run_one_for(1ms);
  }
  return result.get();
}

/// A pool and a context, a node on each, and every kind of wait that ties one to another.
class entangled {
public:
  entangled(const deployment& net, bool pool_serves) : a_{net.of("A")}, b_{net.of("B")} {
    const auto on_context = [&](auto work) {
      cq::async_spawn(*context_, tracked(std::move(work)), asio::detached);
    };
    const auto on_pool = [&](auto work) { return pool_->spawn(tracked(std::move(work))); };

    auto serving = b_->serve<PingPong, B>(ponger);
    if (pool_serves) {
      (void)on_pool(std::move(serving));
      remote_ = run_for(*context_,
                        cq::async_spawn(*context_, a_->connect<PingPong, A>(), asio::use_future));
    } else {
      on_context(std::move(serving));
      auto connecting = pool_->spawn(a_->connect<PingPong, A>());
      while (!connecting.done()) {
        context_->run_one_for(1ms);
      }
      remote_.emplace(std::get<0>(connecting.join()));
    }
    on_context(ping(*a_, -1));
    (void)on_pool(ping(*a_, -1));

    auto [near, far] = cq::open<PingPong>();
    on_context(pinger(std::move(near), -1));
    (void)on_pool(ponger(std::move(far)));
    auto [silent, waiting] = cq::open<Once>();
    local_.emplace(std::move(silent));
    on_context(receive_once(std::move(waiting)));

    on_context(wait_in_asio());
    on_context(on_pool(wait_in_asio()));
    context_->run_for(2ms);
    // A task that has not started yet would use its node after that was destroyed.
    run_for(*context_, cq::async_spawn(*context_, cq::sleep(0s), asio::use_future));
    pool_->run(cq::spread, cq::sleep(1ms), cq::sleep(1ms));
  }

  void destroy(char part) {
    switch (part) {
    case 'a': a_.reset(); break;
    case 'b': b_.reset(); break;
    case 'c': context_.reset(); break;
    case 'p': pool_.reset(); break;
    default: remote_.reset(), local_.reset();
    }
  }

private:
  std::optional<cq::thread_pool> pool_{std::in_place, 2};
  std::optional<asio::io_context> context_{std::in_place};
  std::optional<node> a_;
  std::optional<node> b_;
  std::optional<cq::endpoint<PingPong, A>> remote_;
  std::optional<cq::endpoint<Once, A>> local_;
};

TEST_CASE("nodes, a context, endpoints and a pool are destroyed in any order") {
  deployment net{GENERATE(as<std::string>{}, "epoll", io_uring_works() ? "io_uring" : "epoll")};
  net.shared.linger = 2ms;
  const bool pool_serves = GENERATE(false, true);
  const std::size_t before = open_descriptors();
  std::string order = "abcep";
  do {
    INFO(order << (pool_serves ? ", the pool serves" : ", the context serves"));
    entangled all{net, pool_serves};
    for (const char part : order) {
      all.destroy(part);
    }
    REQUIRE(open_descriptors() == before);
    REQUIRE(Tracked::alive == 0);
  } while (std::ranges::next_permutation(order).found);
}

cq::task<> serve_beside(node& own, cq::task<> other) {
  co_await cq::all(own.serve<PingPong, B>(ponger), std::move(other));
}

template <class Work> cq::task<> await(Work work) { (void)co_await std::move(work); }

TEST_CASE("a context ends, and closes its node, although a task of it cannot") {
  deployment net{"epoll"};
  const std::size_t before = open_descriptors();
  CHECK(in_child([&] {
          gate reached;
          const gate never;
          auto* const pool = new cq::thread_pool{1};
          node b{net.of("B")};
          {
            asio::io_context context;
            cq::async_spawn(context, serve_beside(b, await(pool->spawn(block(reached, never)))),
                            asio::detached);
            context.poll();
            reached.wait();
          }
          std::_Exit(open_descriptors() == before ? 0 : 1);
          return 1;
        }) == "exit 0");
}

cq::task<> wait_elsewhere(asio::io_context& other, std::atomic<int>& waiting) {
  asio::steady_timer timer{other, 24h};
  ++waiting;
  co_await timer.async_wait(adaptors::as_tuple(cq::use_task));
  co_await cq::sleep(0s);
}

TEST_CASE("a pool waits for a slow task although another has awaited a context that is now idle") {
  asio::io_context other;
  gate reached;
  gate released;
  cq::thread_pool helpers{1};
  std::optional<cq::thread_pool> pool{std::in_place, 1};
  std::atomic<int> waiting{0};
  auto cancelled = pool->spawn(wait_elsewhere(other, waiting));
  wait_for([&] { return waiting == 1; });
  pool->run(cq::sleep(0s));
  cancelled.cancel();
  other.run();
  wait_for([&] { return cancelled.done(); });

  const int frames = Tracked::alive;
  (void)pool->spawn(tracked(helpers.spawn(block(reached, released))));
  reached.wait();
  const std::jthread slow{[&] {
    std::this_thread::sleep_for(1200ms); // longer than a pool waits for a context
    released.open();
  }};
  pool.reset();
  CHECK(Tracked::alive == frames);
}

TEST_CASE("a pool ends although a task has posted to a context that nobody runs") {
  asio::io_context other;
  std::optional<cq::thread_pool> pool{std::in_place, 1};
  const asio::any_io_executor strand = asio::make_strand(other);
  const asio::any_io_executor tracked_work =
      asio::prefer(other.get_executor(), asio::execution::outstanding_work.tracked);
  auto posting =
      pool->spawn(asio::post(GENERATE(false, true) ? strand : tracked_work, cq::use_task));
  pool->run(cq::sleep(0s));
  pool.reset();
  CHECK_THAT(attempt_call([&] { return posting.join(); }).what, mentions("nobody was running"));
}

cq::task<> wait_in_own_initiation(asio::io_context& other) {
  asio::steady_timer timer{other, 24h};
  const Tracked beside_the_timer{0};
  const auto start = [&](auto handler) { timer.async_wait(std::move(handler)); };
  co_await asio::async_initiate<const cq::use_task_t&, void(std::error_code)>(start, cq::use_task);
}

TEST_CASE("a context outlasts a task's timer although the operation does not name it") {
  const int frames = Tracked::alive;
  cq::thread_pool pool{1};
  std::optional<asio::io_context> other{std::in_place};
  (void)pool.spawn(wait_in_own_initiation(*other));
  pool.run(cq::sleep(0s));
  REQUIRE(Tracked::alive == frames + 1);
  other.reset();
  CHECK(Tracked::alive == frames);
}

TEST_CASE("a task that has not resumed yet keeps no part of another context") {
  asio::io_context context;
  std::future<void> waited;
  {
    asio::io_context other;
    asio::steady_timer timer{asio::make_strand(other), 24h};
    waited = cq::async_spawn(context, timer.async_wait(cq::use_task), asio::use_future);
    context.poll();
    if (GENERATE(false, true)) {
      timer.cancel();
      other.run();
    }
  }
  context.run();
  CHECK_THROWS_AS(waited.get(), std::system_error);
}

TEST_CASE("a task that awaits another context's operation lets either end first") {
  const bool hosted = GENERATE(false, true);
  const bool other_goes_first = GENERATE(false, true);
  const bool other_runs = GENERATE(false, true);
  INFO(hosted << other_goes_first << other_runs);
  const std::size_t before = open_descriptors();
  const int frames = Tracked::alive;
  std::optional<asio::io_context> other{std::in_place};
  std::optional<asio::io_context> context{std::in_place};
  std::optional<cq::thread_pool> pool{std::in_place, 1};
  std::optional<cq::handle<cq::task<>>> running;
  std::atomic<int> waiting{0};
  auto work = tracked(cq::all(wait_elsewhere(*other, waiting), wait_elsewhere(*other, waiting)));
  std::jthread driving;
  if (hosted) {
    cq::async_spawn(*context, std::move(work), asio::detached);
    context->poll();
    driving = std::jthread{[&] { other_goes_first ? (void)context->run() : void(); }};
  } else {
    running = pool->spawn(std::move(work));
    wait_for([&] { return waiting == 2; });
    pool->run(cq::sleep(0s));
  }
  std::jthread others_thread{[&] { other_runs ? (void)other->run() : void(); }};
  const auto end_other = [&] {
    other->stop();
    others_thread.join();
    other.reset();
  };
  if (other_goes_first) {
    end_other();
  }
  driving = {};
  pool.reset();
  context.reset();
  if (!other_goes_first) {
    end_other();
  }
  if (running) {
    CHECK(!attempt_call([&] { return running->join(); }).ok);
  }
  CHECK(open_descriptors() == before);
  // It cannot be resumed while the operation may still refer to it.
  CHECK(Tracked::alive.exchange(frames) == frames + (other_goes_first || other_runs ? 0 : 1));
}

TEST_CASE("a connection outlives the threads that have run its context") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto answering = pool.spawn(pong(b));
  asio::io_context context;
  auto asking = cq::async_spawn(context, ping(a, 30), asio::use_future);
  while (!context.stopped()) {
    std::thread{[&] { context.run_one(); }}.join();
  }
  CHECK(asking.get() == 30);
}

} // namespace order_tests
