// Written against the second release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/colloquy.hpp>
#include <colloquy/testing.hpp>
#include <colloquy/tracing.hpp>

#include <array>
#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <system_error>
#include <utility>

namespace release_2_crashes {

namespace cq = colloquy;
using namespace std::chrono_literals;

struct Chair;
struct Member;
struct Yes {};
struct Vote
    : cq::protocol<cq::roles<Chair, cq::may_crash<Member>>,
                   cq::choice<Member, cq::msg<Member, Chair, Yes>, cq::crash<Member, Chair>>> {};

cq::role<std::error_code> chair(cq::endpoint<Vote, Chair> s) {
  co_return co_await std::move(s)
      .offer([](Yes, auto end) { return std::move(end).close(std::error_code{}); },
             [](const cq::crashed<Member>& gone, auto end) {
               return std::move(end).close(gone.cause.code());
             })
      .within(1s);
}

cq::task<> sleeper([[maybe_unused]] cq::endpoint<Vote, Member> s) { co_await cq::sleep(1h); }

cq::task<> vote_too_late(std::shared_ptr<cq::observer> told, std::error_code& found,
                         std::error_code& thrown) {
  auto [c, m] = cq::open<Vote>(cq::options{}.observe(std::move(told)));
  const auto [cause, slept] =
      co_await cq::all(chair(std::move(c)), cq::as_result(sleeper(std::move(m))));
  found = cause;
  thrown = slept.error().code();
}

struct crash_list : cq::observer {
  std::string roles;
  void on(const cq::event& happened) noexcept override {
    roles += happened.kind == cq::event_kind::crash ? happened.from : "";
  }
};

TEST_CASE("a slow role crashes") {
  const auto counted = std::make_shared<cq::counters>();
  const auto listed = std::make_shared<crash_list>();
  std::error_code found;
  std::error_code thrown;
  const auto went = cq::testing::simulate([&] { return vote_too_late(counted, found, thrown); }, {},
                                          {.observers = {listed}});
  CHECK(went.problem.empty());
  CHECK(found == cq::errc::timeout);
  CHECK(thrown == cq::errc::evicted);
  CHECK(counted->read().closed == 1);
  CHECK(counted->read().crashed.at(cq::errc::timeout) == 1);
  CHECK(listed->roles == "Member");
}

template <std::size_t> struct Sensor;
using Sensors = cq::family<Sensor, 2>;
struct Survey : cq::protocol<cq::roles<Chair, cq::may_crash<Sensors>>,
                             cq::or_crash<cq::gather<Sensors, Chair, Yes>>> {};

cq::task<> survey(std::array<std::optional<Yes>, 2>& answers) {
  auto [asker, first, second] = cq::open<Survey>();
  (void)co_await cq::all(std::move(asker).gather(answers).close(),
                         cq::as_result(cq::testing::play(std::move(first))),
                         cq::as_result(cq::testing::play(std::move(second))));
}

TEST_CASE("crashes in the simulator") {
  std::array<std::optional<Yes>, 2> answers;
  const cq::testing::scenario ask = [&] { return survey(answers); };
  const cq::testing::crash_point at_once{.role = "Sensor<1>", .after_step = 0, .instance = 0};
  CHECK(cq::testing::simulate(ask, {.crashes = {at_once}}).problem.empty());
  CHECK((answers[0] && !answers[1]));
  const auto found = cq::testing::explore(ask, {.schedules = 1, .faults = {}, .most_crashes = 1});
  CHECK((found.passed() && found.runs > 1));
}

} // namespace release_2_crashes
