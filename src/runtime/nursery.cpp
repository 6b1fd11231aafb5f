#include "nursery.hpp"
#include "launch.hpp"

#include <algorithm>
#include <list>
#include <mutex>
#include <vector>

namespace colloquy::detail {

struct nursery::state {
  std::mutex mutex;
  std::list<launch*> running;
  std::vector<std::size_t> loads; ///< By distance from the owner's worker.
  notice ended;
};

nursery::nursery() : state_{std::make_shared<state>()} {
  state_->loads.assign(worker::current()->siblings(), 0);
}

void nursery::start(task<> work) {
  const auto started =
      std::make_shared<launch>(std::make_unique<fixed_group<task<>>>(std::move(work)));
  const std::scoped_lock lock{state_->mutex};
  const auto load = std::min_element(state_->loads.begin(), state_->loads.end());
  ++*load;
  const auto entry = state_->running.insert(state_->running.end(), started.get());
  worker& place =
      worker::current()->sibling(static_cast<std::size_t>(load - state_->loads.begin()));
  started->start(place, false, [shared = state_, load, entry] {
    const std::scoped_lock ending{shared->mutex};
    --*load;
    shared->running.erase(entry);
    shared->ended.post();
  });
}

std::size_t nursery::size() const {
  const std::scoped_lock lock{state_->mutex};
  return state_->running.size();
}

notice& nursery::one_ended() noexcept { return state_->ended; }

void nursery::stop(const session_error& why) {
  const stop_request* const own = worker::current()->running()->pending_stop();
  const stop_request request{why, own != nullptr && own->lasting};
  const std::scoped_lock lock{state_->mutex};
  if (request.lasting) {
    state_->ended.refuse_interruptions();
  }
  for (launch* const each : state_->running) {
    each->stop(request);
  }
}

} // namespace colloquy::detail
