// A pool is its workers, the dispatcher that gives them calls, and the threads for `offload`. Its
// destructor ends it in one of four ways:
//
// - usually it stops the tasks, waits for them and joins the workers;
// - from one of its own threads, it leaves that to a new thread;
// - after a task has called `exit`, it halts the workers and leaks its state;
// - in a forked child, which has none of the threads, it only leaks its state.

#include "exiting.hpp"
#include "launch.hpp"
#include "pool_size.hpp"
#include "pool_worker.hpp"
#include "process_stamp.hpp"

#include <colloquy/runtime/thread_pool.hpp>

#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <thread>
#include <utility>
#include <vector>

namespace colloquy {

class thread_pool::state {
public:
  explicit state(std::size_t count) {
    if (count == 0) {
      throw std::invalid_argument{"a thread pool needs at least one worker"};
    }
    try {
      workers_.reserve(count);
      while (workers_.size() < count) {
        workers_.push_back(new detail::pool_worker{workers_, workers_.size(), blocking_, launches});
        launches.add(*workers_.back());
      }
      for (detail::pool_worker* const worker : workers_) {
        worker->start();
      }
    } catch (...) {
      join();
      throw;
    }
  }

  state(const state&) = delete;
  state& operator=(const state&) = delete;
  ~state() { join(); }

  [[nodiscard]] std::size_t size() const noexcept { return workers_.size(); }

  [[nodiscard]] bool owns(const detail::worker* worker) const noexcept {
    return std::find(workers_.begin(), workers_.end(), worker) != workers_.end();
  }

  [[nodiscard]] bool runs_caller() const noexcept {
    return owns(detail::worker::current()) || blocking_.runs_caller();
  }

  /// Stops the tasks and waits for them. It gives up if, twice in a row, a task waits for an Asio
  /// context that does not answer, because the thread that should run that context may be this one.
  void stop() {
    launches.stop_all();
    for (bool was_unanswered = false; !launches.await_end(detail::last_wait / 2);) {
      const bool unanswered =
          blocking_.idle() &&
          std::ranges::any_of(workers_, &detail::pool_worker::has_unanswered_probe);
      if (std::exchange(was_unanswered, unanswered) && unanswered) {
        std::fputs("colloquy: a thread_pool ends without the tasks that it still has, because one "
                   "awaits an operation of an io_context that does not respond\n",
                   stderr);
        return;
      }
    }
  }

  /// Leaves the tasks where they are, so that none uses a global that is destroyed after the pool.
  void halt() noexcept {
    std::ranges::for_each(workers_, &detail::pool_worker::halt);
    detail::wait_briefly(
        [this] { return std::ranges::all_of(workers_, &detail::pool_worker::halted); });
  }

  const detail::process_stamp made_in;
  detail::dispatcher launches;

private:
  void join() noexcept {
    for (detail::pool_worker* const worker : workers_) {
      worker->join();
    }
    const bool tasks_left = launches.abandon_all();
    for (detail::pool_worker* const worker : workers_) {
      tasks_left ? detail::leak_on_purpose(worker) : worker->release();
    }
  }

  detail::blocking_threads blocking_;
  std::vector<detail::pool_worker*> workers_;
};

thread_pool::thread_pool() : thread_pool{detail::default_pool_size()} {}
thread_pool::thread_pool(std::size_t workers) : state_{std::make_unique<state>(workers)} {}

thread_pool::~thread_pool() {
  if (state_->made_in.inherited()) {
    detail::leak_on_purpose(state_.release());
  } else if (detail::exiting_from_task()) {
    state_->halt();
    detail::leak_on_purpose(state_.release());
  } else if (state_->runs_caller()) {
    std::thread{[ending = std::move(state_)] { ending->stop(); }}.detach();
  } else {
    state_->stop();
  }
}

std::size_t thread_pool::size() const noexcept { return state_->size(); }

detail::launch_handle thread_pool::launch(detail::group_mode mode, detail::group* owned) {
  std::unique_ptr<detail::group> tasks{owned};
  tasks->mode = mode;
  state_->made_in.require_own("this thread_pool");
  return detail::launch_handle{state_->launches.submit(std::move(tasks))};
}

void thread_pool::refuse_own_worker() const {
  state_->made_in.require_own("this thread_pool");
  if (state_->owns(detail::worker::current())) {
    throw std::logic_error{"run() would block a worker of its own pool; co_await colloquy::all"};
  }
}

} // namespace colloquy
