// Follows the mailbox and the mutex.

#include "monitor.hpp"

#include <algorithm>

namespace stopping {

// A `push` in a race takes effect some turns before its task can report it, so others may see the
// item first.
void monitor::commit_push(wait_state& push) {
  if (!std::exchange(push.took_effect, true)) {
    items_.push_back(push.item);
    if (push.second != nobody) {
      send_away(std::exchange(push.second, nobody), nobody);
    }
  }
}

void monitor::take_item(int item) {
  for (task_state& each : tasks_) {
    if (each.wait.item == item) {
      commit_push(each.wait);
    }
  }
  require(std::erase(items_, item) == 1, "an item is popped once, and only if it was pushed");
}

void monitor::on_did(const report& seen) {
  switch (seen.doing->what) {
  case verb::ask_for_token: hold(tasks_[seen.task].fiber, seen.end); break;
  case verb::close_mailbox: mailbox_closed_ = true; break;
  case verb::unlock: lock_owner_ = lock_owner_ == seen.task ? nobody : lock_owner_; break;
  case verb::try_push:
    if (seen.value != refused) {
      items_.push_back(seen.value);
    }
    break;
  default:
    if (seen.value != refused) {
      take_item(seen.value);
    }
  }
}

// A wait that throws or is outwaited has "done nothing", so the model does nothing either.
void monitor::end_shared(id fiber, const report& seen) {
  wait_state& wait = tasks_[fiber].wait;
  require(!wait.took_effect || (!seen.why && seen.value == wait.item),
          "a push that fails has done nothing");
  if (seen.why || seen.value == outwaited) {
    return;
  }
  if (seen.value == refused) {
    require(mailbox_closed_, "only a closed mailbox refuses");
  } else if (seen.doing->what == verb::push) {
    commit_push(wait);
  } else if (seen.doing->what == verb::pop) {
    take_item(seen.value);
  } else {
    require(std::exchange(lock_owner_, seen.task) == nobody, "a mutex has one owner");
    for (id other = 0; other < tasks_.size(); ++other) {
      const wait_state& rival = tasks_[other].wait;
      if (rival.doing == nullptr || rival.doing->what != verb::lock || !model_.due(other).empty()) {
        continue;
      }
      // A `lock` in a race joins the queue some turns after its task has reported it.
      const bool ahead = rival.doing->span == never
                             ? rival.order < wait.order
                             : rival.since < wait.since && rival.since + rival.doing->span > now_;
      require(!ahead, "a mutex goes to the task that has waited longest");
    }
  }
}

void monitor::require_nothing_to_share(const wait_state& wait) const {
  const auto queued = static_cast<int>(items_.size());
  if (wait.doing->what == verb::lock) {
    require(lock_owner_ != nobody, "nobody waits for a mutex that is free");
  } else {
    require(!mailbox_closed_, "nobody waits on a closed mailbox");
    require(queued == (wait.doing->what == verb::pop ? 0 : plan_.mailbox_capacity),
            "nobody waits for an item, or for room, that is there");
  }
}

} // namespace stopping
