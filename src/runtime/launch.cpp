#include "launch.hpp"

#include <stdexcept>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

void join_once(bool& joined) {
  if (std::exchange(joined, true)) {
    throw std::logic_error{"these tasks were already joined; their results can be taken once"};
  }
}

} // namespace

void launch::start(worker& first, bool spread, std::function<void()> on_end) {
  const std::scoped_lock lock{mutex_};
  started_ = true;
  on_end_ = std::move(on_end);
  end_.home = &first;
  end_.call<&launch::on_end>(*this);
  self_ = shared_from_this();
  const std::optional<stop_request>& early = lasting_stop_ ? lasting_stop_ : passing_stop_;
  tasks_->start(first, spread, nullptr, early ? &*early : nullptr, end_);
}

void launch::on_end() noexcept {
  const std::shared_ptr<launch> self = std::move(self_);
  std::exchange(on_end_, nullptr)(); // it may hold a handle to this
  const std::scoped_lock lock{mutex_};
  done_ = true;
  if (joining_.runner != nullptr) {
    joining_.runner->home->send(*joining_.runner);
  }
  ended_.notify_all();
}

void launch::stop(const stop_request& request) {
  const std::scoped_lock lock{mutex_};
  std::optional<stop_request>& kept = request.lasting ? lasting_stop_ : passing_stop_;
  if (!kept && !done_) {
    kept.emplace(request);
    if (started_) {
      tasks_->stop(*kept);
    }
  }
}

bool launch::done() {
  const std::scoped_lock lock{mutex_};
  return done_;
}

void launch::wait() {
  std::unique_lock lock{mutex_};
  if (worker* const here = worker::current(); here != nullptr && !done_) {
    for (std::size_t steps = 0; steps < here->siblings(); ++steps) {
      if (&here->sibling(steps) == pool) {
        throw std::logic_error{"join() would block a worker of the tasks' own pool; co_await the "
                               "handle instead"};
      }
    }
  }
  join_once(joined_);
  ended_.wait(lock, [this] { return done_; });
}

bool launch::await(fiber& runner) {
  {
    const std::scoped_lock lock{mutex_};
    join_once(joined_);
    joining_.awaited = this;
    joining_.interrupt = [](pause& wait, fiber& /*runner*/) noexcept {
      static_cast<joining&>(wait).awaited->stop({*wait.interrupted});
    };
  }
  if (!runner.begin(joining_)) {
    joining_.interrupt(joining_, runner);
  }
  const std::scoped_lock lock{mutex_};
  joining_.runner = &runner;
  return done_;
}

std::unique_ptr<group> launch::conclude(fiber* runner) {
  if (runner != nullptr) {
    runner->end(joining_);
  }
  // The joiner takes the tasks, so that their results are destroyed on its thread and in its time.
  std::unique_ptr<group> ended = std::move(tasks_);
  try {
    ended->conclude(nullptr);
  } catch (const session_error&) {
    if (runner != nullptr && joining_.interrupted != nullptr) {
      runner->throw_interruption(joining_);
    }
    throw;
  }
  return ended;
}

launch& launch_handle::get() const {
  if (!launch_) {
    throw std::logic_error{"this handle was moved from"};
  }
  return *launch_;
}

void launch_handle::cancel(std::string_view reason) const {
  std::string summary = "the task was cancelled through its handle";
  if (!reason.empty()) {
    summary.append(": ").append(reason);
  }
  get().stop({{errc::cancelled, "", std::move(summary)}});
}

bool launch_handle::done() const { return get().done(); }
void launch_handle::wait() const { get().wait(); }
bool launch_handle::await(fiber& runner) const { return get().await(runner); }
std::unique_ptr<group> launch_handle::conclude(fiber* runner) const {
  return get().conclude(runner);
}

} // namespace colloquy::detail
