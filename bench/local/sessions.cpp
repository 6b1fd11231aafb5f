// What whole sessions cost: set-up, balance, idleness and kills.

#include "kills.hpp"
#include "roles.hpp"

#include <workloads.hpp>

#include <malloc.h>

#include <chrono>
#include <cmath>
#include <random>
#include <vector>

namespace bench {
namespace {

/// 400 sessions, all spawned at once. Uneven ones have lengths from 100 to 100,000 round trips, as
/// many in each decade. The unit is a round trip.
bool many_sessions(bool uneven, std::size_t workers) {
  std::mt19937 random{1}; // NOLINT(cert-msc*): the same lengths each time
  std::vector<number> lengths(400, 15'000);
  for (number& each : lengths) {
    each =
        uneven
            ? static_cast<number>(std::pow(10.0, std::uniform_real_distribution{2.0, 5.0}(random)))
            : each;
  }
  const number total = std::accumulate(lengths.begin(), lengths.end(), number{0});
  const std::string name = std::string{uneven ? "uneven" : "even"} + " sessions/" +
                           (workers == 1 ? "one worker" : "colloquy");
  return measure_prepared(name, total, total, [=] {
    return [=, pool = std::make_shared<cq::thread_pool>(workers)] {
      std::vector<cq::handle<cq::role<number>, cq::role<number>>> running;
      for (const number rounds : lengths) {
        auto [a, b] = cq::open<Ring<2>>();
        running.push_back(
            pool->spawn(ring_role(std::move(a), rounds, 0), ring_role(std::move(b), rounds, 0)));
      }
      number done = 0;
      for (auto& each : running) {
        done += std::get<0>(each.join());
      }
      return done;
    };
  });
}

std::size_t heap_in_use() {
  const struct mallinfo2 heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

cq::role<> wait_for_the_bell(cq::endpoint<Pass, Node<0>> s) {
  co_await cq::sleep(std::chrono::hours{1});
  co_return co_await pass_first(std::move(s));
}

/// Each session is spawned on its own, and has one role asleep and two waiting for a message.
void idle_sessions(benchmark::State& state, std::size_t count) {
  for ([[maybe_unused]] const auto iteration : state) {
    malloc_trim(0);
    cq::thread_pool pool{1};
    const std::size_t before = heap_in_use();
    const auto start = stopwatch::now();
    for (std::size_t i = 0; i < count; ++i) {
      auto [a, b, c] = cq::open<Pass>();
      pool.spawn(wait_for_the_bell(std::move(a)), pass_on(std::move(b)), pass_last(std::move(c)));
    }
    pool.run(cq::as_task(cq::sleep(std::chrono::seconds{0})));
    state.SetIterationTime(std::chrono::duration<double>{stopwatch::now() - start}.count() /
                           static_cast<double>(count));
    state.counters["bytes"] =
        static_cast<double>(heap_in_use() - before) / static_cast<double>(count);
  }
  // Or the next benchmark's first large allocation would pay for joining the freed blocks.
  malloc_trim(0);
}

template <std::size_t N> bool kills() {
  benchmark::RegisterBenchmark(("kill of " + std::to_string(N) + " roles/colloquy").c_str(),
                               [](benchmark::State& state) {
                                 for ([[maybe_unused]] const auto iteration : state) {
                                   const auto [took] = one_worker().run(one_kill<N>());
                                   took ? state.SetIterationTime(*took)
                                        : state.SkipWithError("a role was not told");
                                 }
                               })
      ->UseManualTime()
      ->Iterations(2000);
  return true;
}

bool idle(std::size_t count) {
  return benchmark::RegisterBenchmark((std::to_string(count) + " idle sessions/colloquy").c_str(),
                                      idle_sessions, count)
             ->UseManualTime()
             ->Iterations(1) != nullptr;
}

const bool sessions_registered = set_up("colloquy", run_set_ups) && many_sessions(false, 1) &&
                                 many_sessions(false, 2) && many_sessions(true, 1) &&
                                 many_sessions(true, 2) && idle(100'000) && idle(1'000'000) &&
                                 kills<3>() && kills<20>();

} // namespace
} // namespace bench
