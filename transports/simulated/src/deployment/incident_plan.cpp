#include "incident_plan.hpp"

#include <algorithm>
#include <chrono>
#include <initializer_list>
#include <utility>

namespace colloquy::detail::simulated {

using testing::mishap;

incident_plan::incident_plan(simulator& host, const testing::hazards& allowed,
                             const std::deque<machine>& machines,
                             std::function<bool(const testing::incident&)> inflict)
    : random_{host.draw_seed()}, allowed_{allowed}, machines_{machines},
      inflict_{std::move(inflict)}, due_{host} {
  const auto allow = [this](bool wanted, std::initializer_list<mishap> kinds) {
    if (wanted) {
      kinds_.insert(kinds_.end(), kinds);
    }
  };
  allow(allowed.resets, {mishap::reset});
  allow(allowed.partitions, {mishap::partition, mishap::one_way});
  allow(allowed.freezes, {mishap::freeze});
  allow(allowed.crashes, {mishap::crash, mishap::power_cut});
  if (!kinds_.empty() && allowed.most_incidents != 0 && !random_.one_in(4)) {
    incidents_left_ = 1 + random_.below(allowed.most_incidents);
    events_left_ = random_.of_any_scale(allowed.longest_gap);
  }
}

void incident_plan::count_event(std::size_t one, std::size_t other) {
  // A dial to an address at which nobody has listened yet offers nothing to break.
  if (events_left_ == 0 || one == none || other == none) {
    return;
  }
  if (--events_left_ != 0) {
    return;
  }
  one_ = one;
  other_ = other;
  // Not in the middle of whatever made the event, but before any time passes.
  due_.set({}, [this] { inflict_next(); });
}

void incident_plan::inflict_next() {
  const testing::incident chosen = any_incident();
  const bool hits_a_node = chosen.kind >= mishap::freeze;
  const bool spared = hits_a_node ? std::ranges::count(allowed_.spared, chosen.node) != 0
                                  : chosen.node == chosen.peer;
  if (spared || !inflict_(chosen)) {
    events_left_ = 1;
  } else if (--incidents_left_ != 0) {
    events_left_ = random_.of_any_scale(allowed_.longest_gap);
  }
}

testing::incident incident_plan::any_incident() {
  // Mostly where something has just happened.
  if (random_.one_in(4)) {
    one_ = random_.below(machines_.size());
  }
  if (random_.one_in(2)) {
    std::swap(one_, other_);
  }
  testing::incident made{kinds_[random_.below(kinds_.size())], machines_[one_].name()};
  if (made.kind < mishap::freeze) {
    made.peer = machines_[other_].name();
  }
  if (made.kind != mishap::reset && (made.kind < mishap::crash || allowed_.restarts)) {
    made.lasts = any_outage();
  }
  return made;
}

duration incident_plan::any_outage() {
  duration timeouts{};
  for (const machine& each : machines_) {
    timeouts =
        std::max<duration>({timeouts, each.settings.setup_timeout, each.settings.peer_timeout});
  }
  const duration longest = allowed_.longest_outage.value_or(2 * timeouts);
  switch (random_.below(3)) {
  case 0: return random_.up_to(longest);
  case 1: return random_.up_to(longest / (1 << random_.below(12)));
  default:
    // The outage ends at about the time when the peers give up, so that the two race.
    const duration limit = machines_[other_].settings.peer_timeout;
    return std::min(longest, (limit * 7 / 8) + random_.up_to(limit / 4));
  }
}

} // namespace colloquy::detail::simulated
