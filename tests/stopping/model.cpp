#include "model.hpp"

#include <algorithm>

namespace stopping {

id model::add_scope(id above) {
  scope_above_.push_back(above);
  return scope_above_.size() - 1;
}

// "A new fiber starts with its parent's watermark", and watches "those that its parent watches".
void model::start(id fiber, id parent, id scope) {
  fiber_state& self = fibers_[fiber];
  self.runs = true;
  self.scope = scope;
  if (parent != nobody) {
    self.watermark = fibers_[parent].watermark;
    for (const watched& each : fibers_[parent].watches) {
      if (!each.done) {
        self.watches.push_back({each.end, nobody});
      }
    }
  }
}

void model::end(id fiber, id heir) {
  fibers_[fiber].runs = false;
  std::ranges::replace(holders_, fiber, heir);
}

tick model::first_time_of(const cause& why) const {
  tick first = never;
  const auto consider = [&](const news& each) {
    first = each.why == why ? std::min(first, each.when) : first;
  };
  std::ranges::for_each(stops_, consider);
  std::ranges::for_each(kills_, consider);
  return first;
}

// "A stop is raised in a scope, and is for every fiber below it."
bool model::is_for(const news& stop, id fiber) const {
  id scope = fibers_[fiber].scope;
  while (scope != nobody && scope != stop.scope) {
    scope = scope_above_[scope];
  }
  return scope != nobody;
}

bool model::was_passed_on(const news& stop) const {
  return stop.why.end != nobody || stop.why.is == cause::kind::token ||
         std::ranges::find(stops_, stop.why, &news::why)->scope != stop.scope;
}

std::vector<news> model::stops_for(id fiber) const {
  std::vector<news> found = stops_;
  std::erase_if(found, [&](const news& stop) { return !is_for(stop, fiber); });
  return found;
}

// "A stop above its watermark, or a watched kill. A kill by one of the fiber's own stops is that
// stop, not news of its own."
std::vector<news> model::due(id fiber) const {
  const fiber_state& self = fibers_[fiber];
  std::vector<news> found;
  for (std::size_t number = self.watermark; number < stops_.size(); ++number) {
    if (is_for(stops_[number], fiber)) {
      found.push_back(stops_[number]);
    }
  }
  for (const watched& each : self.watches) {
    const news& kill = kills_[session_of(each.end)];
    const auto is_behind_it = [&](const news& stop) {
      return stop.why == kill.why && is_for(stop, fiber);
    };
    if (!each.done && kill.why && std::ranges::none_of(stops_, is_behind_it)) {
      found.push_back(kill);
    }
  }
  return found;
}

// "Its watermark moves up to that stop, or its watches of that kill are done with." "No watermark
// passes a pool's end."
void model::tell(id fiber, const cause& why) {
  fiber_state& self = fibers_[fiber];
  for (std::size_t number = self.watermark; number < stops_.size(); ++number) {
    const news& stop = stops_[number];
    if (is_for(stop, fiber) && stop.lasts()) {
      break;
    }
    if (is_for(stop, fiber) && stop.why == why) {
      self.watermark = number + 1;
    }
  }
  for (watched& each : self.watches) {
    each.done = each.done || kills_[session_of(each.end)].why == why;
  }
}

// "A fiber that drops or cancels an endpoint is done with its watch of that one."
void model::stop_watching(id fiber, id end) {
  for (watched& each : fibers_[fiber].watches) {
    each.done = each.done || each.end == end;
  }
}

// "A kill that a member of `all`, or the winner of a race, was told and did not let out counts as
// told to the parent too."
void model::tell_as(id parent, id member, const cause& let_out) {
  for (const watched& each : fibers_[member].watches) {
    if (each.done && !(let_out && kills_[session_of(each.end)].why == let_out)) {
      stop_watching(parent, each.end);
    }
  }
}

// "A fiber watches an endpoint that one of its running tasks took as a parameter."
void model::watch(id fiber, id task, id end, bool by_reference) {
  if (!has_as_parameter(fiber, end)) {
    fibers_[fiber].watches.push_back({end, task, by_reference});
  }
}

void model::unwatch(id fiber, id task) {
  std::erase_if(fibers_[fiber].watches, [&](const watched& each) { return each.task == task; });
}

// "...until the endpoint is given away."
void model::give_away(id end) {
  holders_[end] = nobody;
  for (fiber_state& fiber : fibers_) {
    std::erase_if(fiber.watches, [&](const watched& each) { return each.end == end; });
  }
}

bool model::watches_kill(id fiber, const cause& why) const {
  return std::ranges::any_of(fibers_[fiber].watches, [&](const watched& each) {
    return !each.done && kills_[session_of(each.end)].why == why;
  });
}

bool model::has_as_parameter(id fiber, id end) const {
  return std::ranges::any_of(fibers_[fiber].watches, [&](const watched& each) {
    return each.end == end && each.task != nobody;
  });
}

bool model::reaches_borrowed(const news& stop, id fiber, id end) const {
  return stop.is_stop() && scope_above_[stop.scope] == nobody &&
         std::ranges::any_of(fibers_[fiber].watches, [&](const watched& each) {
           return each.end == end && each.by_reference;
         });
}

} // namespace stopping
