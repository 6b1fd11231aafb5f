// Follows endpoints, and asks of each kill what caused it.

#include "monitor.hpp"

#include <algorithm>
#include <iterator>

namespace stopping {

void monitor::hold(id fiber, id end) {
  ends_[end].newly_held =
      model_.holder_of(end) != fiber && std::ranges::any_of(model_.due(fiber), &news::is_stop);
  model_.hold(fiber, end);
  sessions_[session_of(end)].deadline_kept = true;
}

void monitor::on_opened(const report& seen) {
  const id session = session_of(seen.end);
  sessions_[session].opened = now_;
  sessions_[session].deadline = std::min(never, now_ + plan_.sessions[session].deadline);
  for (const id end : {sender_of(session), receiver_of(session)}) {
    ends_[end] = {place::task, seen.task};
    if (seen.task != nobody) {
      hold(tasks_[seen.task].fiber, end);
    }
  }
}

void monitor::on_given(const report& seen) {
  const id fiber = tasks_[seen.task].fiber;
  if (passing{seen.value} == passing::reference) {
    model_.watch(fiber, seen.task, seen.end, true);
    return;
  }
  ends_[seen.end] = {place::task, seen.task};
  if (passing{seen.value} == passing::hidden) {
    return;
  }
  if (fiber == seen.task) {
    model_.give_away(seen.end);
  }
  hold(fiber, seen.end);
  if (passing{seen.value} == passing::parameter) {
    model_.watch(fiber, seen.task, seen.end, false);
  }
}

void monitor::on_got(const report& seen) {
  const id fiber = tasks_[seen.task].fiber;
  for (task_state& each : tasks_) {
    if (each.wait.second == seen.end && each.wait.doing->what == verb::push) {
      commit_push(each.wait);
    }
  }
  if (wait_state& wait = tasks_[fiber].wait; wait.end != nobody) {
    wait.took_effect = !is_dead(session_of(wait.end));
  }
  const end_state before = std::exchange(ends_[seen.end], {place::task, seen.task});
  // Only "another fiber's result" changes hands.
  if (before.is != place::result || tasks_[before.in].fiber != fiber) {
    hold(fiber, seen.end);
  }
}

// `carrier` is a session, or `nobody` for the mailbox.
void monitor::send_away(id end, id carrier) {
  ends_[end] = {carrier != nobody ? place::message : place::item, carrier};
  model_.give_away(end);
}

// "A cancelled task that drops an endpoint which it was not known to hold kills the session with
// the cancel's cause all the same" (docs/cancellation.md). That is owed only if the session is the
// older.
void monitor::let_go(id fiber, id end) {
  end_state& state = ends_[end];
  std::ranges::copy(model_.due(fiber), std::back_inserter(state.stops));
  if (model_.holder_of(end) != fiber) {
    state.missed = model_.stops_for(fiber);
    const auto is_later = [&](const news& stop) {
      return model_.first_time_of(stop.why) > sessions_[session_of(end)].opened;
    };
    state.stop_owed = state.is == place::task && !state.missed.empty() &&
                      std::ranges::all_of(state.missed, is_later);
  }
  state.is = place::gone;
  model_.hold(nobody, end);
  model_.stop_watching(fiber, end);
}

// A group may discard the results that it will not yield before its caller can report that.
id monitor::discarder_of(id end) const {
  const id parent = ends_[end].is == place::result ? tasks_[ends_[end].in].parent : nobody;
  return parent != nobody &&
                 tasks_[parent].wait.ended.size() == tasks_[parent].wait.doing->scripts.size()
             ? parent
             : nobody;
}

bool monitor::may_be_dropped(id end) const {
  const end_state& state = ends_[end];
  return state.is == place::gone || (state.is == place::message && is_dead(state.in)) ||
         discarder_of(end) != nobody;
}

// If the task has been told of the stop already, such a drop is a kill of its own with the stop's
// text.
bool monitor::reads_like_missed_stop(id session, const cause& why) const {
  const auto is_alike = [&](const news& stop) {
    return stop.why.is == why.is &&
           (why.is != cause::kind::cancel || stop.why.number == why.number);
  };
  return std::ranges::any_of(std::array{sender_of(session), receiver_of(session)}, [&](id end) {
    const id discarder = discarder_of(end);
    return std::ranges::any_of(
        discarder != nobody ? model_.stops_for(discarder) : ends_[end].missed, is_alike);
  });
}

// An endpoint that an exception destroys kills at once, but the cause may follow a turn later.
bool monitor::is_doomed(id session) const {
  return is_dead(session) || may_be_dropped(sender_of(session)) ||
         may_be_dropped(receiver_of(session));
}

// The first link of a chain, and a `pop` in a race, take an endpoint before the task can report it.
bool monitor::may_be_arriving(id end, const wait_state& wait) const {
  if (wait.doing == nullptr) {
    return false;
  }
  const end_state& state = ends_[end];
  if (wait.doing->what == verb::step) {
    return state.is == place::message && wait.end == receiver_of(state.in) && wait.link > 0;
  }
  const auto pushes_it = [&](const task_state& each) {
    return each.wait.second == end && each.wait.doing->what == verb::push;
  };
  return wait.doing->what == verb::pop && wait.doing->span != never &&
         (state.is == place::item || std::ranges::any_of(tasks_, pushes_it));
}

bool monitor::is_stop_for(id end, const cause& why) {
  const auto is_it = [&](const news& each) { return each.is_stop() && each.why == why; };
  const end_state& state = ends_[end];
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    const bool arriving = may_be_arriving(end, tasks_[fiber].wait);
    const auto reaches = [&](const news& each) {
      return is_it(each) &&
             (is_exposed(end, fiber) || arriving || model_.reaches_borrowed(each, fiber, end));
    };
    if (model_.runs(fiber) && std::ranges::any_of(model_.due(fiber), reaches)) {
      count(state.newly_held                      ? feat::stop_kills_newly_held
            : model_.has_as_parameter(fiber, end) ? feat::stop_kills_parameter
                                                  : feat::stop_kills_held);
      return true;
    }
  }
  const id discarder = discarder_of(end);
  if ((discarder != nobody && std::ranges::any_of(model_.due(discarder), is_it)) ||
      std::ranges::any_of(state.stops, is_it)) {
    count(feat::stop_kills_dropped);
    return true;
  }
  return false;
}

void monitor::require_explained(id session, const cause& why) {
  const session_state& state = sessions_[session];
  // Any other cause came as a stop, even another session's kill: a handle passes that on as one.
  switch (why.number == session && why.serial == 0 ? why.is : cause::kind::cancel) {
  case cause::kind::dropped:
  case cause::kind::role_failed:
    require(may_be_dropped(why.end), "an endpoint is not dropped while somebody has it");
    require(!ends_[why.end].stop_owed, "what a stopped task drops dies of the stop's cause");
    break;
  case cause::kind::endpoint_cancelled:
    require(ends_[why.end].cancelled, "only `cancel` on an endpoint kills in that name");
    break;
  case cause::kind::timeout:
    require(now_ >= state.deadline || ends_[why.end].may_time_out,
            "no timeout or deadline fires early");
    break;
  case cause::kind::token:
    require(state.token_fired, "a stop token kills only once it has fired");
    break;
  default:
    require(is_stop_for(sender_of(session), why) || is_stop_for(receiver_of(session), why),
            "a stop kills only the sessions of the fibers for which it is due");
  }
}

void monitor::on_killed(id session, const cause& why) {
  const session_state& state = sessions_[session];
  require(!state.closed, "a session that has closed is not killed");
  if (why.serial == 0 || model_.first_time_of(why) != never) {
    require_explained(session, why);
  }

  std::vector<std::size_t> due_before;
  due_before.reserve(tasks_.size());
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    due_before.push_back(model_.runs(fiber) ? model_.due(fiber).size() : 0);
  }
  model_.kill(session, why, now_);
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    if (model_.runs(fiber) && model_.due(fiber).size() > due_before[fiber]) {
      count(fiber, column::kill_becomes_due);
    }
    const wait_state& wait = tasks_[fiber].wait;
    if (why.is == cause::kind::timeout && wait.doing != nullptr && wait.doing->what == verb::step) {
      if (wait.end == why.end && wait.link == 1 && wait.since > wait.began && !wait.doing->apart &&
          now_ < state.deadline) {
        count(feat::timeout_in_second_link);
      } else if (session_of(wait.end) != session && model_.holder_of(why.end) == fiber) {
        count(feat::deadline_during_other_wait);
      }
    }
  }
}

} // namespace stopping
