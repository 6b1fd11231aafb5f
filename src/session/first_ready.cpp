// `first_ready`. It first looks at each endpoint, starting at a random one. If none is ready, it
// starts a task for each endpoint, which waits on that port without holding it. The first of these
// tasks to see a message or a kill is the winner, and wakes the others. They all run on the
// caller's worker, so the `listening_state` needs no lock.

#include "probing.hpp"

#include <colloquy/runtime/all.hpp>
#include <colloquy/session/first_ready.hpp>

#include <algorithm>
#include <stdexcept>

namespace colloquy::detail {
namespace {

/// Times out as a step does, but a stop only wakes it, and does not kill the session.
class listening_wait final : public wait {
public:
  explicit listening_wait(port& own) noexcept : own_{own} {}

  void interrupt(fiber& waiting) noexcept override {
    if (waiting.stops.stop_is_due()) {
      own_.wake_anyway();
    }
  }
  instant expire(fiber& waiting, instant since, instant time) noexcept override {
    return own_.expire(waiting, since, time);
  }

private:
  port& own_;
};

wait_code awaited_by(const listening& endpoint) noexcept {
  return router::peek(endpoint.own->owner(), endpoint.own->role(), endpoint.state).awaited;
}

/// What the listening tasks share.
struct listening_state {
  const std::vector<listening>& endpoints;
  std::size_t winner = none;
};

task<> listen_in(listening_state& common, std::size_t index) {
  const listening self = common.endpoints[index];
  const stop_state& stops = worker::current()->running()->stops;
  const auto over = [&] { return common.winner != none || stops.stop_is_due(); };
  if (!over()) {
    const move& first =
        self.own->owner().kind().protocol.machine(self.own->role()).from(self.state)[0];
    listening_wait as{*self.own};
    const auto look = [&](session& /*owner*/) noexcept {
      return over() ? waits::nothing : awaited_by(self);
    };
    co_await probing{*self.own, waits::message_from(first.act.peer), look, &as};
  }
  if (!over()) {
    common.winner = index;
    for (const listening& other : common.endpoints) {
      other.own->wake_anyway();
    }
  }
}

/// The first from `start` on that is ready or killed; `none` if none is.
std::size_t ready_now(const std::vector<listening>& endpoints, std::size_t start, worker& here) {
  for (std::size_t i = 0; i < endpoints.size(); ++i) {
    const std::size_t index = (start + i) % endpoints.size();
    const listening& each = endpoints[index];
    if (each.own->cause() != nullptr ||
        (each.own->owner().admits(here) && awaited_by(each) == waits::nothing)) {
      return index;
    }
  }
  return none;
}

} // namespace

task<std::size_t> first_to_speak(std::vector<listening> endpoints) {
  if (endpoints.empty()) {
    throw std::invalid_argument{"first_ready needs an endpoint to wait for"};
  }
  std::vector<listening> sorted = endpoints;
  std::ranges::sort(sorted, {}, &listening::own);
  if (std::ranges::adjacent_find(sorted, {}, &listening::own) != sorted.end()) {
    throw std::invalid_argument{"first_ready was given one endpoint twice"};
  }
  fiber& runner = *worker::current()->running();
  worker& here = *runner.home;
  // A session that is solo on another worker cannot be looked at yet. The quick look is then
  // skipped, or busy sessions could starve that one.
  bool all_admit = true;
  for (const listening& each : endpoints) {
    each.own->keep_deadline(here);
    all_admit = each.own->owner().admits(here) && all_admit;
  }
  const std::size_t start = here.any_below(endpoints.size());
  listening_state common{endpoints};
  if (all_admit && !runner.stops.stop_is_due()) {
    common.winner = ready_now(endpoints, start, here);
  }
  if (common.winner == none) {
    std::vector<task<>> runners;
    runners.reserve(endpoints.size());
    for (std::size_t i = 0; i < endpoints.size(); ++i) {
      runners.push_back(listen_in(common, (start + i) % endpoints.size()));
    }
    co_await all(std::move(runners));
  }
  if (common.winner != none) {
    co_return common.winner;
  }
  // There is no winner, so a stop is due. If it kills one of the sessions, yield that one, whose
  // next step throws the stop.
  runner.stops.enforce();
  const auto killed = std::ranges::find_if(
      endpoints, [](const listening& each) { return each.own->cause() != nullptr; });
  if (killed == endpoints.end()) {
    runner.stops.tell(runner.stops.due_stop()->cause);
  }
  co_return static_cast<std::size_t>(killed - endpoints.begin());
}

} // namespace colloquy::detail
