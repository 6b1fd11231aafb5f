// Follows tasks and time, and hands the other reports on.

#include "monitor.hpp"

#include <algorithm>

namespace stopping {

std::size_t guesses::one_of(std::size_t options) {
  if (options == 1) {
    return 0;
  }
  if (used_ == made_.size()) {
    made_.push_back({0, options});
  }
  return made_[used_++].taken;
}

bool guesses::try_again() {
  used_ = 0;
  while (!made_.empty() && ++made_.back().taken == made_.back().options) {
    made_.pop_back();
  }
  return !made_.empty();
}

std::optional<violation> judge(const program& plan, const trace& reports, coverage& seen) {
  guesses guess;
  violation furthest;
  // An allowed trace seldom needs a thousand tries, but refuting every sequence of guesses could
  // take hours.
  int tries_left = 100'000;
  do {
    coverage with_this = seen;
    monitor judging{plan, guess, with_this};
    std::size_t at = 0;
    try {
      for (; at < reports.size(); ++at) {
        judging.follow(reports[at]);
      }
      if (reports.back().what != deed::finished) {
        return violation{"every task ends, and none spins", at};
      }
      seen = with_this;
      return std::nullopt;
    } catch (const violation& broken) {
      furthest = at >= furthest.at ? violation{broken.rule, at} : furthest;
    }
  } while (--tries_left > 0 && guess.try_again());
  return furthest;
}

monitor::monitor(const program& plan, guesses& guess, coverage& seen)
    : plan_{plan}, guess_{guess}, seen_{seen}, model_{plan.scripts.size()},
      tasks_(plan.scripts.size()) {}

void monitor::follow(report seen) {
  require(seen.why.is != cause::kind::unknown, "a task sees only the errors that the docs name");
  seen.why = recognise(seen);
  pass_on_to_handles(seen);
  const id fiber = seen.task != nobody ? tasks_[seen.task].fiber : nobody;
  switch (seen.what) {
  case deed::time_passes: on_time_passing(seen.value); break;
  case deed::cancelled: raise(model_.scope_of(fiber), seen.why); break;
  case deed::pool_ended:
    pool_ended_ = true;
    for (id task = 0; task < tasks_.size(); ++task) {
      if (tasks_[task].spawned) {
        raise(model_.scope_of(task), {cause::kind::pool_end});
      }
    }
    break;
  case deed::token_fired: sessions_[session_of(seen.end)].token_fired = true; break;
  case deed::killed: on_killed(session_of(seen.end), seen.why); break;
  case deed::left_over: take_item(seen.value); break;
  case deed::finished: require(items_.empty(), "no item is lost"); break;
  case deed::opened: on_opened(seen); break;
  case deed::made: on_made(seen); break;
  case deed::was_given: on_given(seen); break;
  case deed::started: tasks_[seen.task].worker = seen.value; break;
  case deed::began: on_began(seen); break;
  case deed::ended: on_ended(seen); break;
  case deed::got: on_got(seen); break;
  case deed::sent:
    if (seen.other != nobody) {
      send_away(seen.end, seen.other);
    } else {
      commit_push(tasks_[fiber].wait);
    }
    break;
  case deed::let_go:
    let_go(fiber, seen.end);
    ends_[seen.end].cancelled = seen.doing->what == verb::cancel_endpoint;
    break;
  case deed::did: on_did(seen); break;
  case deed::left: on_left(seen); break;
  }
}

// The model's name for the error in a report.
cause monitor::recognise(const report& seen) {
  if (seen.why.serial == 0) {
    return seen.why;
  }
  if (seen.why.serial <= errors_.size()) {
    return errors_[seen.why.serial - 1];
  }
  cause named = seen.why;
  if (seen.what != deed::killed || !reads_like_missed_stop(session_of(seen.end), seen.why) ||
      guess_.one_of(2) == 0) {
    named.serial = 0;
    if (named.is == cause::kind::decision) {
      require(!unseen_decisions_.empty(),
              "only a race or a fail_fast that is decided raises a stop");
      named.number = unseen_decisions_[guess_.one_of(unseen_decisions_.size())];
      std::erase(unseen_decisions_, named.number);
    }
  }
  return errors_.emplace_back(named);
}

void monitor::on_made(const report& seen) {
  task_state& made = tasks_[seen.task];
  const id maker = seen.other != nobody ? tasks_[seen.other].fiber : nobody;
  const verb how = seen.doing != nullptr ? seen.doing->what : verb::spawn;
  made.maker = seen.other;
  made.fiber = how == verb::call ? maker : seen.task;
  if (how == verb::spawn) {
    made.spawned = true;
    model_.start(seen.task, nobody, model_.add_scope(nobody));
    if (pool_ended_) {
      raise(model_.scope_of(seen.task), {cause::kind::pool_end});
    }
  } else if (how != verb::call) {
    made.parent = maker;
    model_.start(seen.task, maker, tasks_[maker].wait.scope);
  }
}

void monitor::on_began(const report& seen) {
  const id fiber = tasks_[seen.task].fiber;
  if (stop_is_certain(fiber)) {
    require_held_killed(fiber);
  }
  wait_state& wait = tasks_[fiber].wait;
  wait = {seen.doing, seen.end, seen.other, seen.value, now_, ++waits_};
  wait.began_with_news = !model_.due(fiber).empty();
  switch (seen.doing->what) {
  case verb::step:
    hold(fiber, seen.end);
    advance_steps();
    break;
  case verb::first_ready:
    for (const id end : {seen.end, seen.other}) {
      if (end != nobody && model_.holder_of(end) == nobody) {
        hold(fiber, end);
      }
    }
    break;
  case verb::all: wait.scope = model_.scope_of(fiber); break;
  case verb::race:
  case verb::fail_fast: wait.scope = model_.add_scope(model_.scope_of(fiber)); break;
  default: break;
  }
}

void monitor::on_left(const report& seen) {
  task_state& task = tasks_[seen.task];
  task.ended = true;
  task.failure = seen.why;
  thrown_.push_back(seen.why);
  if (stop_is_certain(task.fiber)) {
    require_held_killed(task.fiber);
  }
  if (lock_owner_ == seen.task) {
    lock_owner_ = nobody;
  }
  for (id end = 0; end < most_ends; ++end) {
    if (end == seen.end) {
      ends_[end] = {place::result, seen.task};
    } else if (ends_[end].is == place::task && ends_[end].in == seen.task) {
      let_go(task.fiber, end);
      ends_[end].dropped_by = seen.why;
    }
    // A fiber may act on a stop as the last thing that it does, after this report.
    if (task.fiber == seen.task && model_.holder_of(end) == task.fiber) {
      ends_[end].stops = model_.due(task.fiber);
    }
  }
  model_.unwatch(task.fiber, seen.task);
  if (task.parent != nobody) {
    on_member_ended(seen.task);
  } else if (task.spawned) {
    model_.end(seen.task, nobody);
  }
}

// Nothing is left to run, so whatever the model asks for must have happened.
void monitor::on_time_passing(tick until) {
  require(until > now_, "a timer that is due fires");
  now_ = until;
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    if (model_.runs(fiber)) {
      if (stop_is_certain(fiber)) {
        require_held_killed(fiber);
      }
      require_may_go_on_waiting(fiber);
    }
  }
  let_sessions_wait();
}

} // namespace stopping
