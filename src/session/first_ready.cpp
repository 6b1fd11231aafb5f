// Each endpoint gets a task that waits on its port. The first to see anything wakes the others.

#include "probing.hpp"

#include <colloquy/runtime/all.hpp>
#include <colloquy/session/first_ready.hpp>

#include <algorithm>
#include <stdexcept>

namespace colloquy::detail {
namespace {

struct race {
  const std::vector<listening>& endpoints;
  std::size_t winner = none;
};

task<> run_in(race& contest, std::size_t index) {
  const listening self = contest.endpoints[index];
  const auto look = [&](session& shared) noexcept {
    return contest.winner != none ? waits::nothing
                                  : router::peek(shared, self.own->role(), self.state).awaited;
  };
  if (contest.winner == none) {
    const move& first =
        self.own->owner().kind().protocol.machine(self.own->role()).from(self.state)[0];
    co_await probing{*self.own, waits::message_from(first.act.peer), look};
  }
  if (contest.winner == none) {
    contest.winner = index;
    for (const listening& other : contest.endpoints) {
      other.own->wake_anyway();
    }
  }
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
  race contest{endpoints};
  std::vector<task<>> runners;
  runners.reserve(endpoints.size());
  const std::size_t start = worker::current()->any_below(endpoints.size());
  for (std::size_t i = 0; i < endpoints.size(); ++i) {
    runners.push_back(run_in(contest, (start + i) % endpoints.size()));
  }
  co_await all(std::move(runners));
  co_return contest.winner;
}

} // namespace colloquy::detail
