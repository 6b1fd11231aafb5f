#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/group.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

/// Copies of an error share their text.
bool is_copy(const session_error* error, const session_error& original) noexcept {
  return error != nullptr && error->what() == original.what();
}

} // namespace

void fiber::prepare(worker& where, group& owner, const fiber* parent) {
  home = nudge_.home = &where;
  fast_home_ = &where;
  owner_ = &owner;
  nudge_.call<&fiber::on_nudge>(*this);
  if (parent == nullptr) {
    return;
  }
  if (parent->pending_stop() == nullptr) {
    // What the parent has been told is no news to its children.
    seen_stop_ = parent->seen_stop_;
    stop_.store(seen_stop_, std::memory_order_relaxed);
  }
  for (const watch_entry* entry = parent->watches_; entry != nullptr; entry = entry->next) {
    if (entry->counts()) {
      watches_ = new watch_entry{{}, watches_, entry->held, nullptr, entry->ticket};
      entry->held->retain();
    }
  }
}

void fiber::retry(job& self) noexcept {
  auto& runner = static_cast<fiber&>(self);
  runner.action = nullptr;
  const attempt tried = runner.again_;
  const bool stamped = !runner.unstamped_;
  try {
    if (!tried(runner.context, runner)) {
      if (runner.unstamped_ && stamped && runner.again_ == tried) {
        runner.keep_stamp();
      }
      return;
    }
  } catch (...) {
    // A payload threw while the coroutine was suspended. The step rethrows it there.
    runner.stray = std::current_exception();
    runner.note_failure(runner.stray);
    runner.blocker_->fail(runner.stray);
  }
  runner.home->resume(runner);
}

void fiber::stamp_later() {
  unstamped_ = true;
  home->stamp_later(*this);
}

// It was woken by news for another of its channels, so the same wait goes on.
void fiber::keep_stamp() noexcept {
  home->forget_stamp(*this);
  stamp(waiting_since_);
}

void fiber::clear() noexcept {
  while (watches_ != nullptr) {
    drop_watch();
  }
}

void fiber::add_watch(stake& held, const void* frame) {
  for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    if (entry->held == &held && entry->ticket == held.ticket()) {
      return;
    }
  }
  held.change_hands();
  watches_ = new watch_entry{{}, watches_, &held, frame, held.ticket()};
  held.retain();
}

void fiber::drop_watch() noexcept {
  const std::unique_ptr<watch_entry> entry{std::exchange(watches_, watches_->next)};
  entry->held->release();
}

void fiber::acknowledge(const stake& held) noexcept {
  for (watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    entry->told = entry->told || entry->held == &held;
  }
}

void fiber::acknowledge_as(const fiber& child) noexcept {
  for (const watch_entry* entry = child.watches_; entry != nullptr; entry = entry->next) {
    if (entry->told) {
      acknowledge(*entry->held);
    }
  }
}

std::size_t fiber::open_stakes() const noexcept {
  std::size_t count = 0;
  for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    count += entry->told ? 0 : 1;
  }
  return count;
}

void fiber::expect_spread() noexcept {
  for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    entry->held->expect_spread();
  }
}

const session_error* fiber::interruption() const noexcept {
  const stop_request* const pending = pending_stop();
  for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    const session_error* const cause = entry->counts() ? entry->held->cause() : nullptr;
    // A stop kills all of a task's sessions, and is still one piece of news.
    if (cause != nullptr && (seen_stop_ == pending || !is_copy(cause, seen_stop_->cause))) {
      return cause;
    }
  }
  return pending != nullptr ? &pending->cause : nullptr;
}

bool fiber::begin(pause& wait) {
  unwinding::explain(nullptr);
  blocker_ = nullptr;
  pause_ = &wait;
  if (pending_stop() != nullptr) {
    apply_to_stakes();
  }
  if (wait.interrupt != nullptr) {
    // Listen before looking, or a kill between the two would interrupt nobody.
    for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
      entry->held->listen(*this);
    }
    wait.interrupted = interruption();
    if (wait.interrupted != nullptr) {
      return false;
    }
  }
  time_wait();
  return true;
}

void fiber::end(pause& wait) noexcept {
  pause_ = nullptr;
  if (wait.interrupt != nullptr) {
    for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
      entry->held->unlisten(*this);
    }
  }
}

void fiber::throw_interruption(const pause& wait) {
  const session_error error{*wait.interrupted};
  told_of(error);
  throw session_error{error};
}

void fiber::told_of(const session_error& error) noexcept {
  // A stop may come through a session that it has killed, ahead of this fiber's own nudge.
  for (const fiber* above = this; above != nullptr; above = above->owner_->parent()) {
    const stop_request* const request = above->stop_.load();
    if (request == nullptr || !is_copy(&error, request->cause)) {
      continue;
    }
    if (request != seen_stop_) {
      stop(*request);
      see(*request);
    }
    if (!request->lasting) {
      fast_home_ = home;
    }
    break;
  }
  for (watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    entry->told = entry->told || is_copy(entry->held->cause(), error);
  }
}

void fiber::stamp(instant time) noexcept {
  unstamped_ = false;
  waiting_since_ = time;
  on_timer(time);
}

void fiber::on_timer(instant time) noexcept {
  instant due = end_of_time;
  if (blocker_ != nullptr) {
    due = blocker_->enforce(time, waiting_since_);
  } else if (pause_ != nullptr) {
    for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
      if (entry->counts()) {
        due = std::min(due, entry->held->enforce(time));
      }
    }
    if (pause_->until <= time) {
      pause_->until = end_of_time;
      pause_->ended = true;
      home->push_back(*this);
    }
    due = std::min(due, pause_->until);
  }
  home->timers().advance(*this, due);
}

void fiber::nudge() noexcept {
  nudging idle = nudging::idle;
  if (nudging_.compare_exchange_strong(idle, nudging::queued)) {
    home->send(nudge_);
  }
}

void fiber::stop(const stop_request& request) noexcept {
  const stop_request* before = stop_.load();
  while ((before == nullptr || !before->lasting) &&
         !stop_.compare_exchange_weak(before, &request)) {
  }
}

void fiber::see(const stop_request& request) noexcept {
  seen_stop_ = &request;
  fast_home_ = this;
  apply_to_stakes();
}

void fiber::on_nudge() noexcept {
  // Reset first, so that news which comes after the looks below queues another nudge.
  nudging_.store(nudging::idle);
  if (finished_) {
    retire();
    return;
  }
  if (const stop_request* const request = stop_.load(); request != seen_stop_) {
    see(*request);
    if (blocker_ != nullptr) {
      blocker_->kill(request->cause);
    }
    if (children != nullptr) {
      children->stop(*request);
    }
  }
  if (pause_ != nullptr && pause_->interrupt != nullptr && pause_->interrupted == nullptr &&
      !pause_->ended) {
    pause_->interrupted = interruption();
    if (pause_->interrupted != nullptr) {
      pause_->interrupt(*pause_, *this);
    }
  }
}

void fiber::apply_to_stakes() noexcept {
  for (const watch_entry* entry = watches_; entry != nullptr; entry = entry->next) {
    if (entry->counts()) {
      entry->held->kill(seen_stop_->cause);
    }
  }
}

void fiber::note_failure(const std::exception_ptr& error) noexcept {
  static constinit std::atomic<std::uint64_t> failures{0};
  if (error != failure_) {
    failure_ = error;
    failure_order_ = failures.fetch_add(1, std::memory_order_relaxed);
  }
}

void fiber::finish(const std::exception_ptr& error) noexcept {
  if (failure_ != error) {
    failure_ = error;
  }
  // The task's parameters are destroyed after this returns, and the group must not end before that.
  call<&fiber::retire>(*this);
  resume_soon();
}

void fiber::retire() noexcept {
  finished_ = true;
  nudging idle = nudging::idle;
  if (!nudging_.compare_exchange_strong(idle, nudging::ended)) {
    return; // The queued nudge refers to this fiber, and retires it in turn.
  }
  if (unstamped_) {
    home->forget_stamp(*this);
  }
  home->timers().remove(*this);
  owner_->on_member_ended();
}

} // namespace colloquy::detail
