#include <colloquy/runtime/group.hpp>

#include <cstdint>
#include <optional>
#include <utility>

namespace colloquy::detail {
namespace {

/// The first thing that a member does if it starts while a stop is due.
bool enforce_first(void* /*no operation*/, fiber& starting) noexcept {
  starting.stops.enforce();
  return true;
}

} // namespace

void group::start(fiber& parent) {
  if (std::exchange(spent_, true)) [[unlikely]] {
    throw_spent_task();
  }
  parent_ = &parent;
  parent.suspend_in(*this);
  const scope& within = parent.stops.within();
  const bool stop_is_due = parent.stops.stop_is_due();
  worker& here = *parent.home;
  if (mode.spread || mode.decided_by != decider::nobody || stop_is_due || members_.empty() ||
      parent.stops.has_watches()) [[unlikely]] {
    start(here, within, stop_is_due, parent);
    return;
  }
  // A shortcut for the usual `all`, with the same effect as the general `start` below.
  done_ = &parent;
  running_.store(members_.size(), std::memory_order_relaxed);
  const stop_number told_up_to = parent.stops.told_up_to();
  for (fiber& member : members_) {
    member.prepare(here, *this);
    member.stops.begin(within, told_up_to);
    here.push_back(member);
  }
  bind();
}

void group::start(worker& first, const scope& root, job& done) {
  start(first, root, root.has_stop_after(0), done);
}

void group::start(worker& first, const scope& within, bool stop_is_due, job& done) {
  done_ = &done;
  mode.spread = mode.spread && first.siblings() > 1;
  running_.store(members_.size(), std::memory_order_relaxed);
  if (mode.decided_by != decider::nobody) {
    scopes_ = new scope[members_.size()];
  }
  for (std::size_t i = 0; i < members_.size(); ++i) {
    fiber& member = members_[i];
    member.prepare(mode.spread ? first.sibling(i) : first, *this);
    if (scopes_ != nullptr) {
      scopes_[i].nest_in(within);
    }
    member.stops.begin(scopes_ != nullptr ? scopes_[i] : within,
                       parent_ != nullptr ? &parent_->stops : nullptr);
    if (mode.spread || parent_ == nullptr) {
      member.expect_other_threads();
    }
    if (stop_is_due) {
      member.retry_with(&enforce_first, nullptr);
    }
  }
  bind();
  if (mode.spread) {
    for (const fiber& member : members_) {
      member.stops.expect_spread();
    }
  }
  for (fiber& member : members_) {
    member.home->send(member);
  }
  if (members_.empty()) {
    done.home->send(done);
  }
}

void group::recheck() noexcept {
  for (fiber& member : members_) {
    member.recheck();
  }
}

void group::interrupt(fiber& parent) noexcept {
  if (parent.stops.stop_is_due()) {
    recheck();
  }
}

bool group::decide(fiber& member, const failure_record& outcome) noexcept {
  const bool is_race = mode.decided_by != decider::first_to_fail;
  const fiber* earlier = nullptr;
  if ((is_race || outcome.error()) && decided_.compare_exchange_strong(earlier, &member)) {
    if (mode.decided_by == decider::first_to_end_nested) {
      parent_->owner().decide(*parent_, outcome);
    }
    // If the member ended because of a new stop from above, the other members have had that stop
    // too, and a second would interrupt their clean-up.
    const std::optional<session_error> cause = outcome.as_session_error();
    const stop_number before = parent_ != nullptr ? parent_->stops.told_up_to() : 0;
    if (!cause || member.stops.within().number_of(*cause) <= before) {
      stop_others(member);
    }
  }
  return parent_ != nullptr && (!is_race || decided_.load() == &member);
}

void group::stop_others(const fiber& member) noexcept {
  const session_error cause{errc::cancelled, "",
                            mode.decided_by == decider::first_to_fail
                                ? "the task was cancelled because another had failed"
                                : "the task was cancelled because it had lost a race"};
  for (std::size_t i = 0; i < members_.size(); ++i) {
    if (&members_[i] != &member) {
      scopes_[i].raise(cause);
    }
  }
  for (fiber& other : members_) {
    if (other.home != member.home) {
      other.recheck();
    } else if (&other != &member) {
      other.react(); // At once: it may be queued already, and about to take a step.
    }
  }
}

void group::delete_scopes() noexcept { delete[] scopes_; }

const fiber* group::root_cause() const noexcept {
  const fiber* const decided = decided_.load(std::memory_order_relaxed);
  if (decided != nullptr && mode.decided_by != decider::first_to_fail) {
    return decided->failure.error() ? decided : nullptr;
  }
  const fiber* root = nullptr;
  std::pair<failure_source, std::uint64_t> root_rank{};
  for (const fiber& member : members_) {
    // What failed after the decision did not cause it.
    if (!member.failure.error() ||
        (decided != nullptr && member.failure.is_later_than(decided->failure))) {
      continue;
    }
    if (const auto rank = member.failure.rank(); root == nullptr || rank < root_rank) {
      root = &member;
      root_rank = rank;
    }
  }
  return root;
}

void group::throw_root_cause(fiber* awaiter) {
  const fiber* const root = root_cause();
  if (root == nullptr) {
    return;
  }
  if (awaiter != nullptr) {
    awaiter->failure = root->failure;
    if (const std::optional<session_error> cause = root->failure.as_session_error()) {
      awaiter->stops.told_of(*cause);
    }
  }
  std::rethrow_exception(root->failure.error());
}

} // namespace colloquy::detail
