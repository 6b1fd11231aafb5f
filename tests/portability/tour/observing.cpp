#include "tour.hpp"

#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

#include <memory>

namespace tour {
namespace {

cq::task<> both_roles() { (void)co_await one_session(); }

cq::task<> server_alone() {
  auto [c, s] = cq::open<Adder>();
  co_await cq::all(cq::testing::play(std::move(c), [] { return Add{1, 2}; }), server(std::move(s)));
}

} // namespace

void observing(cq::thread_pool& pool) {
  const cq::testing::report found = cq::testing::explore(both_roles, {.schedules = 2});
  expect(found.passed() && found.uncovered.empty() && !found.summary().empty(), "explore");
  expect(cq::testing::simulate(server_alone, {.seed = 3}).problem.empty(), "simulate");

  const auto kept = std::make_shared<cq::recorder>([](const cq::event& happened) {
    const Sum* const sum = happened.message<Sum>();
    return sum != nullptr ? "is " + std::to_string(sum->value) : "";
  });
  const auto live = std::make_shared<cq::live_sessions>();
  auto [c, s] = cq::open<Adder>(
      cq::options{}.observe(kept).observe(live).observe(std::make_shared<cq::counters>()));
  pool.run(client(std::move(c)), server(std::move(s)));
  expect(kept->mermaid().find("is 5") != std::string::npos, "a recorder");
}

} // namespace tour
