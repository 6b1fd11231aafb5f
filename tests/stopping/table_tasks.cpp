// The table's rows about other tasks: awaiting `all`, a race or a handle, and ending.

#include "monitor.hpp"

#include <algorithm>
#include <iterator>

namespace stopping {
namespace {

/// A task's own exception is nearest to the root cause, and an echo of one is furthest.
int distance_from_root(const cause& why) {
  return why.is == cause::kind::own ? 0 : why.is == cause::kind::role_failed ? 2 : 1;
}

} // namespace

// "Ends: what it holds goes to its parent, if that is on the same worker." And a race, or the first
// failure under `fail_fast`, raises a stop in its own scope.
void monitor::on_member_ended(id member) {
  const task_state& task = tasks_[member];
  wait_state& group = tasks_[task.parent].wait;
  const bool same_worker = task.worker == tasks_[task.parent].worker;
  for (id end = 0; end < most_ends; ++end) {
    if (model_.holder_of(end) == member) {
      count(same_worker ? feat::held_goes_to_parent : feat::held_stays_behind);
    }
  }
  model_.end(member, same_worker ? task.parent : nobody);
  group.ended.push_back(member);

  const bool decides =
      group.doing->what == verb::race || (group.doing->what == verb::fail_fast && task.failure);
  if (!decides || std::exchange(group.decided, true)) {
    return;
  }
  group.failing = thrown_;
  // A wait that is raced against a sleep fails some turns before its task can report it.
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    if (const instruction* const doing = tasks_[fiber].wait.doing;
        doing != nullptr && is_raced(*doing)) {
      std::ranges::transform(model_.due(fiber), std::back_inserter(group.failing), &news::why);
    }
  }
  // A stop from above that all the members were given needs no second one.
  if (!has_stop(model_.due(task.parent), task.failure)) {
    raise(group.scope, {cause::kind::decision, group.scope});
    unseen_decisions_.push_back(group.scope);
  }
}

// A failure begins where it is first let out, which may be deep in a member that ends later.
void monitor::require_first_failure(const wait_state& group, const std::vector<cause>& failures,
                                    const cause& thrown) const {
  require(std::ranges::count(failures, thrown) != 0 &&
              std::ranges::count(group.failing, thrown) != 0,
          "fail_fast throws the first failure");
  if (const cause& first = failures.front(); first.is == cause::kind::role_failed) {
    const cause& behind = ends_[first.end].dropped_by;
    require(behind.is != cause::kind::own || std::ranges::count(failures, behind) == 0 ||
                thrown.is == cause::kind::own,
            "fail_fast throws the exception behind an echo");
  }
}

// "Yields or throws their outcome."
void monitor::end_group(id fiber, const report& seen) {
  const wait_state& group = tasks_[fiber].wait;
  const verb what = seen.doing->what;
  std::vector<cause> failures;
  for (const id member : seen.doing->scripts) {
    require(tasks_[member].ended, "a wait for tasks lasts until they have all ended");
  }
  for (const id member : what == verb::join ? seen.doing->scripts : group.ended) {
    if (what == verb::race && member != group.ended.front()) {
      continue;
    }
    if (tasks_[member].failure) {
      failures.push_back(tasks_[member].failure);
    }
    if (what != verb::join) {
      model_.tell_as(fiber, member, tasks_[member].failure);
    }
  }

  if (failures.empty()) {
    require(!seen.why, "tasks that succeed throw nothing");
    require(what != verb::race ||
                seen.doing->scripts[static_cast<std::size_t>(seen.value)] == group.ended.front(),
            "a race yields the first to end");
  } else if (what == verb::fail_fast) {
    require_first_failure(group, failures, seen.why);
  } else {
    require(std::ranges::count(failures, seen.why) != 0 &&
                distance_from_root(seen.why) ==
                    distance_from_root(std::ranges::min(failures, {}, distance_from_root)),
            "the root cause is thrown");
  }

  for (id end = 0; end < most_ends; ++end) {
    if (ends_[end].is == place::result && tasks_[ends_[end].in].parent == fiber) {
      let_go(fiber, end);
    }
  }
}

// Whether the report could show that `joiner` has passed news on. Each guess multiplies the tries,
// so none is made at the others.
bool monitor::may_depend_on(const report& seen, id joiner) const {
  // A task that gets the mutex may have overtaken one that was interrupted.
  if (seen.what == deed::pool_ended ||
      (seen.what == deed::ended && seen.doing->what == verb::lock)) {
    return true;
  }
  if (seen.what == deed::killed) {
    return std::ranges::count(model_.due(joiner), seen.why, &news::why) != 0;
  }
  id task = seen.why || seen.what == deed::left || seen.what == deed::let_go ? seen.task : nobody;
  while (task != nobody && task != tasks_[joiner].wait.doing->scripts[0]) {
    task = tasks_[task].maker;
  }
  return task != nobody;
}

// "Awaits a handle": a stop "is raised in the handle's scope too", and a watched kill "is raised
// there as a stop, unless this wait has raised anything". But "a scope raises no cause twice".
void monitor::pass_on_to_handles(const report& seen) {
  const bool must = seen.what == deed::time_passes;
  for (id fiber = 0; fiber < tasks_.size(); ++fiber) {
    wait_state& wait = tasks_[fiber].wait;
    if (wait.doing == nullptr || wait.doing->what != verb::join ||
        tasks_[wait.doing->scripts[0]].ended || !(must || may_depend_on(seen, fiber))) {
      continue;
    }
    const id awaited = wait.doing->scripts[0];
    for (;;) {
      // Stops keep their order.
      std::vector<news> next;
      for (const news& each : model_.due(fiber)) {
        if (each.is_stop()
                ? next.empty() && std::ranges::count(wait.passed_on, each.why) == 0
                : wait.passed_on.empty() && std::ranges::count(next, each.why, &news::why) == 0) {
          next.push_back(each);
        }
      }
      // "Not yet" is the first guess, because the report that refutes it is where to guess again.
      if (next.empty() || (!must && guess_.one_of(2) == 0)) {
        break;
      }
      const std::size_t taken = guess_.one_of(next.size());
      count(next[taken].is_stop() ? feat::stop_raised_in_handle : feat::kill_raised_in_handle);
      wait.passed_on.push_back(next[taken].why);
      if (!has_stop(model_.stops_for(awaited), next[taken].why)) {
        raise(model_.scope_of(awaited), next[taken].why);
      }
    }
  }
}

} // namespace stopping
