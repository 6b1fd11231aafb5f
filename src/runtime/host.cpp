#include "exiting.hpp"
#include "hosted_worker.hpp"

#include <chrono>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

/// Calls `action` on each worker, without the lock. Returns whether none is left afterwards.
bool for_each_worker(host::state& owner, const std::function<void(hosted_worker&)>& action) {
  std::unique_lock lock{owner.mutex};
  std::vector<guest_ref> workers;
  workers.reserve(owner.workers.size());
  for (hosted_worker* const each : owner.workers) {
    workers.emplace_back(*each);
  }
  lock.unlock();
  for (const guest_ref& each : workers) {
    action(*static_cast<hosted_worker*>(each.operator->()));
  }
  lock.lock();
  return owner.workers.empty();
}

} // namespace

blocking_threads& host::state::blocking() {
  const std::scoped_lock lock{mutex};
  if (threads->inherited()) {
    leak_on_purpose(std::exchange(threads, std::make_unique<blocking_threads>()).release());
  }
  return *threads;
}

launch_handle prepare_launch(std::unique_ptr<group> tasks) {
  return launch_handle{std::make_shared<launch>(std::move(tasks))};
}

host::host() : state_{std::make_unique<state>()} {}

host::~host() {
  if (state_->threads->inherited() || exiting_from_task()) {
    leak_on_purpose(state_.release());
  }
}

void host::start(const launch_handle& tasks, const driver_maker& make,
                 std::function<void()> on_end) {
  const std::unique_ptr<hosted_worker, void (*)(hosted_worker*)> made{
      new hosted_worker{*state_}, [](hosted_worker* started) { started->release(); }};
  made->start(tasks.get().shared_from_this(), make, std::move(on_end));
}

void host::wake_all() { for_each_worker(*state_, &hosted_worker::wake); }

bool host::shut_down() {
  if (for_each_worker(*state_, &hosted_worker::orphan)) {
    return true;
  }
  state_->blocking().drain();
  return for_each_worker(*state_, &hosted_worker::catch_up);
}

void host::finish() {
  const instant limit = std::chrono::steady_clock::now() + last_wait;
  while (!for_each_worker(*state_, &hosted_worker::catch_up)) {
    state_->blocking().drain();
    std::unique_lock lock{state_->mutex};
    if (!state_->orphan_woken.wait_until(lock, limit,
                                         [&] { return std::exchange(state_->any_woken, false); })) {
      lock.unlock();
      for_each_worker(*state_, &hosted_worker::give_up);
    }
  }
}

} // namespace colloquy::detail
