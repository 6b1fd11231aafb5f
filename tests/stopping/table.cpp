// The cells of the table in docs/architecture.md, "Stopping a task". The rows about other tasks go
// on in table_tasks.cpp.

#include "monitor.hpp"

#include <algorithm>

namespace stopping {

void monitor::count(id fiber, column event) {
  const instruction* const doing = tasks_[fiber].wait.doing;
  ++seen_.cells[doing != nullptr ? static_cast<std::size_t>(doing->what) : waiting_verbs]
               [static_cast<std::size_t>(event)];
}

void monitor::raise(id scope, const cause& why) {
  model_.raise(scope, why, now_);
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    if (model_.runs(fiber) && model_.is_for({why, now_, scope}, fiber)) {
      count(fiber, column::stop_becomes_due);
    }
  }
}

// A race is decided on its members' worker, so they can have no doubt even at that instant.
bool monitor::is_certain(const news& item, id fiber) const {
  const id parent = tasks_[fiber].parent;
  return item.when < now_ || (parent != nobody && tasks_[parent].wait.doing->what == verb::race &&
                              item.scope == tasks_[parent].wait.scope);
}

bool monitor::news_is_certain(id fiber) const {
  return std::ranges::any_of(model_.due(fiber),
                             [&](const news& each) { return is_certain(each, fiber); });
}

bool monitor::stop_is_certain(id fiber) const {
  return std::ranges::any_of(model_.due(fiber), [&](const news& each) {
    return each.is_stop() && is_certain(each, fiber);
  });
}

// "Whatever it does: each session that it holds, or has as a parameter that nobody holds, is
// killed."
bool monitor::is_exposed(id end, id fiber) const {
  return model_.holder_of(end) == fiber ||
         (model_.holder_of(end) == nobody && model_.has_as_parameter(fiber, end));
}

void monitor::require_held_killed(id fiber) const {
  const std::vector<news> due = model_.due(fiber);
  for (id end = 0; end < most_ends; ++end) {
    const id session = session_of(end);
    const bool borrowed = std::ranges::any_of(due, [&](const news& each) {
      return model_.reaches_borrowed(each, fiber, end) && is_certain(each, fiber);
    });
    require(!borrowed || is_doomed(session) || sessions_[session].closing == 2,
            "a stop at the root kills each session that the fiber borrows");
    require(!is_exposed(end, fiber) || is_doomed(session) || sessions_[session].closing == 2,
            "a stop kills each session that the fiber holds, and its parameters that nobody holds");
  }
}

// The second and third columns. The clock has just moved, and the fiber has not gone on.
void monitor::require_may_go_on_waiting(id fiber) const {
  const wait_state& wait = tasks_[fiber].wait;
  require(wait.doing != nullptr, "a fiber that is queued runs");
  require(wait.doing->span == never || wait.since + wait.doing->span >= now_, "no wait ends late");
  const auto has_ended = [&](id task) { return tasks_[task].ended; };
  const auto is_quiet = [&](id end) {
    return end == nobody || (!is_dead(session_of(end)) && sessions_[session_of(end)].queued == 0);
  };
  switch (wait.doing->what) {
  case verb::step:
    require(!is_dead(session_of(wait.end)), "a kill ends each step of its session");
    require(wait.link < wait.doing->links, "a step that can go on does");
    break;
  case verb::first_ready:
    require(!stop_is_certain(fiber), "a stop wakes first_ready");
    require(is_quiet(wait.end) && is_quiet(wait.second), "a message or a kill wakes first_ready");
    // The sleep that it is raced against is interrupted like any other.
    require(wait.doing->span == never || !news_is_certain(fiber), "a watched kill wakes a sleep");
    break;
  case verb::pop:
  case verb::push:
  case verb::lock: require_nothing_to_share(wait); [[fallthrough]];
  case verb::sleep:
  case verb::asio: require(!news_is_certain(fiber), "news that is due interrupts this wait"); break;
  case verb::all:
  case verb::race:
  case verb::fail_fast:
  case verb::join:
    require(!std::ranges::all_of(wait.doing->scripts, has_ended),
            "a wait for tasks ends when they have");
    break;
  default: break;
  }
}

// The last column.
void monitor::on_ended(const report& seen) {
  const id fiber = tasks_[seen.task].fiber;
  wait_state& wait = tasks_[fiber].wait;
  if (!model_.due(fiber).empty()) {
    count(fiber, column::wait_ends);
  }
  switch (seen.doing->what) {
  case verb::step: end_step(fiber, seen); break;
  case verb::first_ready: end_first_ready(fiber, seen); break;
  case verb::pop:
  case verb::push:
  case verb::lock: end_shared(fiber, seen); [[fallthrough]];
  case verb::sleep:
  case verb::asio: end_interruptible(fiber, seen); break;
  case verb::offload:
  case verb::foreign: require(!seen.why, "offload and a foreign wait are not interrupted"); break;
  default: end_group(fiber, seen); break;
  }
  const verb what = seen.doing->what;
  const bool is_timer =
      what == verb::sleep || what == verb::asio || what == verb::offload || what == verb::foreign;
  if (!seen.why && (is_timer || seen.value == outwaited)) {
    require(now_ == wait.since + seen.doing->span, "no wait ends early");
  }
  if (seen.why) {
    if (has_stop(model_.due(fiber), seen.why)) {
      require_held_killed(fiber);
    }
    model_.tell(fiber, seen.why);
    if (is_raced(*seen.doing)) {
      thrown_.push_back(seen.why);
    }
  }
  wait = {};
}

// "Throws what is due", but an Asio operation only "unless the operation succeeded".
void monitor::end_interruptible(id fiber, const report& seen) {
  if (seen.why) {
    require_first_due(fiber, seen.why);
  } else if (seen.doing->what == verb::sleep || seen.doing->span == never) {
    require(model_.due(fiber).empty(), "a wait throws what is due");
  } else {
    // News may have come between the end of the operation, or of the race, and the task's turn.
    require(!tasks_[fiber].wait.began_with_news, "a wait throws what was due when it began");
  }
}

// "A pool's end goes first, and the rest in the order in which it happened."
void monitor::require_first_due(id fiber, const cause& why) {
  const std::vector<news> due = model_.due(fiber);
  const auto thrown = std::ranges::find(due, why, &news::why);
  require(thrown != due.end(), "a fiber is told only of news that is for it, and only once");
  if (std::ranges::count_if(due, &news::is_stop) > 1) {
    count(thrown->lasts() && thrown != due.begin() ? feat::pool_end_overtakes
                                                   : feat::two_stops_due);
  }
  if (thrown->lasts()) {
    return;
  }
  // A wait may have found it as a kill, before a handle passed it on as the newest stop.
  const bool numbered =
      thrown->is_stop() && !(model_.watches_kill(fiber, why) && model_.was_passed_on(*thrown));
  for (auto other = due.begin(); other != due.end(); ++other) {
    require(!other->lasts() || !is_certain(*other, fiber), "a pool's end goes first");
    const bool earlier =
        other->is_stop() && numbered ? other < thrown : other->when < model_.first_time_of(why);
    require(!earlier, "news comes in the order in which it happened");
  }
}

// "Yields a session that is ready or killed, or else throws the stop."
void monitor::end_first_ready(id fiber, const report& seen) {
  const wait_state& wait = tasks_[fiber].wait;
  if (!seen.why && seen.value != outwaited) {
    const id session = session_of(seen.value == 0 ? wait.end : wait.second);
    require(is_dead(session) || sessions_[session].queued > 0,
            "first_ready yields a session that is ready or killed");
  } else if (wait.doing->span != never) {
    end_interruptible(fiber, seen);
  } else {
    require(has_stop(model_.due(fiber), seen.why), "first_ready throws only a stop that is due");
    for (const id end : {wait.end, wait.second}) {
      require(end == nobody || model_.kill_of(session_of(end)).when >= now_,
              "first_ready prefers a killed session to the stop");
    }
  }
}

} // namespace stopping
