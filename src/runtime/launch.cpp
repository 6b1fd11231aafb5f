#include "launch.hpp"
#include "exiting.hpp"

#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail {

void launch::add(std::unique_ptr<group> tasks) {
  tasks->visit_ports(&give_away);
  const std::scoped_lock lock{mutex_};
  unstarted_ = std::move(tasks);
}

void launch::start(worker& first, std::function<void()> on_end) {
  const std::scoped_lock lock{mutex_};
  batch& started = running_.emplace_back();
  started.home = &first;
  started.action = &on_batch_end;
  started.tasks = std::move(unstarted_);
  started.on_end = std::move(on_end);
  started.owner = shared_from_this();
  started.place = std::prev(running_.end());
  started.tasks->start(first, *this, started);
}

void launch::on_batch_end(job& self) noexcept {
  auto& ended = static_cast<batch&>(self);
  const std::shared_ptr<launch> owner = std::move(ended.owner);
  std::exchange(ended.on_end, nullptr)(); // destroyed too: it may own a handle to the launch
  std::unique_ptr<group> earlier;         // destroyed without the lock
  const std::scoped_lock lock{owner->mutex_};
  earlier = std::exchange(owner->last_ended_, std::move(ended.tasks));
  owner->running_.erase(ended.place);
  if (owner->idle()) {
    owner->release_joiner();
  }
}

void launch::release_joiner() {
  if (fiber* const joiner = std::exchange(joiner_, nullptr)) {
    joiner->home->send(*joiner);
  }
  if (blocked_ != nullptr) {
    blocked_->notify_one();
  }
}

void launch::abandon() {
  leak_on_purpose(this);
  const std::scoped_lock lock{mutex_};
  abandoned_ = true;
  release_joiner();
}

void launch::stop(const session_error& cause, bool is_lasting) {
  const std::scoped_lock lock{mutex_};
  stop_tasks(cause, is_lasting);
}

void launch::stop_tasks(const session_error& cause, bool is_lasting) {
  if (abandoned_) {
    return;
  }
  raise(cause, is_lasting);
  for (const batch& each : running_) {
    each.tasks->recheck();
  }
}

bool launch::done() {
  const std::scoped_lock lock{mutex_};
  return idle();
}

void launch::join_once() {
  if (std::exchange(joined_, true)) {
    throw std::logic_error{"these tasks were already joined; their results can be taken once"};
  }
}

void launch::block_until_done() {
  std::unique_lock lock{mutex_};
  if (worker* const here = worker::current(); here != nullptr && !idle()) {
    for (std::size_t steps = 0; steps < here->siblings(); ++steps) {
      if (&here->sibling(steps) == pool) {
        throw std::logic_error{"join() would block a worker of the tasks' own pool; co_await the "
                               "handle instead"};
      }
    }
  }
  join_once();
  const auto ended = [this] { return idle(); };
  std::condition_variable woken;
  // Clears `blocked_` even if the thread is cancelled in the wait.
  const struct forget {
    std::condition_variable*& pointer;
    ~forget() { pointer = nullptr; }
  } guard{blocked_ = &woken};
  if (!exiting_from_task()) {
    woken.wait(lock, ended);
  } else {
    woken.wait_for(lock, last_wait, ended);
  }
  if (!idle()) {
    throw session_error{errc::stopped, "", "the tasks cannot end, because a task has called exit"};
  }
}

bool launch::await(fiber& runner) {
  {
    const std::scoped_lock lock{mutex_};
    join_once();
    if (idle()) {
      return runner.go_on();
    }
    joiner_ = &runner;
    forwarded_up_to_ = runner.stops.told_up_to();
  }
  unwinding::explain(nullptr);
  runner.suspend_in(*this);
  interrupt(runner);
  return false;
}

void launch::interrupt(fiber& joiner) noexcept {
  const std::optional<session_error> due = joiner.stops.due();
  const std::scoped_lock lock{mutex_};
  forward_stops();
  // If nothing has been forwarded, what is due is a watched kill, which becomes a stop here.
  if (due && !std::exchange(forwarded_any_, true)) {
    stop_tasks(*due, false);
  }
}

// Walks up the chain of joiners, and forwards their stops from the top down. The caller is one of
// this launch's tasks, so each launch further up is still waiting for it, and stays alive.
void launch::catch_up() {
  std::vector<launch*> awaited;
  std::set<const launch*> seen; // handles may await one another in a circle
  for (launch* next = this;;) {
    const std::scoped_lock lock{next->mutex_};
    if (next->joiner_ == nullptr || !seen.insert(next).second) {
      break;
    }
    awaited.push_back(next);
    next = &static_cast<launch&>(next->joiner_->stops.within().root());
  }
  for (; !awaited.empty(); awaited.pop_back()) {
    const std::scoped_lock lock{awaited.back()->mutex_};
    awaited.back()->forward_stops();
  }
}

void launch::forward_stops() {
  if (joiner_ == nullptr) {
    return;
  }
  while (const auto next = joiner_->stops.within().next_after(forwarded_up_to_)) {
    forwarded_up_to_ = next->number;
    forwarded_any_ = true;
    stop_tasks(next->cause, next->number == lasting);
  }
}

std::unique_ptr<group> launch::conclude(fiber* runner) {
  if (abandoned_) {
    throw session_error{errc::stopped, "",
                        "the thread pool was destroyed while one of its tasks waited for an "
                        "operation of an io_context that nobody was running"};
  }
  // The joiner takes the tasks, so that their results are destroyed on its thread and in its time.
  std::unique_ptr<group> ended = std::move(last_ended_);
  ended->conclude(runner);
  return ended;
}

ended_group::~ended_group() { delete owned_; }

launch_handle::launch_handle(std::shared_ptr<launch> started) noexcept
    : launch_{std::move(started)} {}
launch_handle::launch_handle(const launch_handle& /*other*/) noexcept = default;
launch_handle::launch_handle(launch_handle&& /*other*/) noexcept = default;
launch_handle& launch_handle::operator=(const launch_handle& /*other*/) noexcept = default;
launch_handle& launch_handle::operator=(launch_handle&& /*other*/) noexcept = default;
launch_handle::~launch_handle() = default;

launch& launch_handle::get() const {
  if (!launch_) {
    throw std::logic_error{"this handle was moved from"};
  }
  // Tasks on an executor go on in a child, but a pool has no threads there.
  if (launch_->pool != nullptr) {
    launch_->made_in.require_own("this handle's pool");
  }
  return *launch_;
}

void launch_handle::cancel(std::string_view reason) const {
  // Do not throw in a forked child: this is often called from a destructor, which the child runs.
  if (launch_ && launch_->pool != nullptr && launch_->made_in.inherited()) {
    return;
  }
  std::string summary = "the task was cancelled through its handle";
  if (!reason.empty()) {
    summary.append(": ").append(reason);
  }
  get().stop({errc::cancelled, "", std::move(summary)});
}

bool launch_handle::done() const { return get().done(); }
void launch_handle::wait() const { get().block_until_done(); }
bool launch_handle::await(fiber& runner) const { return get().await(runner); }
ended_group launch_handle::conclude(fiber* runner) const {
  return ended_group{get().conclude(runner).release()};
}

} // namespace colloquy::detail
