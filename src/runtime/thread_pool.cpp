#include "launch.hpp"
#include "pool_worker.hpp"

#include <colloquy/runtime/thread_pool.hpp>

#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <vector>

namespace colloquy {
namespace {

std::size_t usable_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return static_cast<std::size_t>(CPU_COUNT(&allowed));
  }
  return std::max(1U, std::thread::hardware_concurrency());
}

detail::stop_request shutdown_request() {
  return {{errc::stopped, "", "the thread pool is being destroyed"}, true};
}

} // namespace

class thread_pool::state {
public:
  explicit state(std::size_t count) {
    if (count == 0) {
      throw std::invalid_argument{"a thread pool needs at least one worker"};
    }
    try {
      workers_.reserve(count);
      while (workers_.size() < count) {
        workers_.push_back(new detail::pool_worker{workers_, workers_.size(), blocking_});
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

  std::shared_ptr<detail::launch> start(std::unique_ptr<detail::group> tasks, bool spread_out) {
    auto started = std::make_shared<detail::launch>(std::move(tasks));
    const std::scoped_lock lock{mutex_};
    detail::pool_worker& worker = least_busy();
    const auto entry = running_.insert(running_.end(), started.get());
    ++worker.load;
    started->start(worker, spread_out, [this, entry, &worker] {
      const std::scoped_lock ending{mutex_};
      --worker.load;
      running_.erase(entry);
      if (running_.empty()) {
        drained_.notify_all();
      }
    });
    if (stopping_) {
      started->stop(shutdown_request());
    }
    return started;
  }

  void stop_tasks() {
    std::unique_lock lock{mutex_};
    stopping_ = true;
    const detail::stop_request request = shutdown_request();
    for (detail::launch* const running : running_) {
      running->stop(request);
    }
    drained_.wait(lock, [this] { return running_.empty(); });
  }

private:
  /// Of equally busy workers, each is taken in turn.
  detail::pool_worker& least_busy() {
    std::size_t best = turn_;
    for (std::size_t i = 1; i < workers_.size(); ++i) {
      const std::size_t other = (turn_ + i) % workers_.size();
      if (workers_[other]->load < workers_[best]->load) {
        best = other;
      }
    }
    turn_ = (best + 1) % workers_.size();
    return *workers_[best];
  }

  void join() noexcept {
    for (detail::pool_worker* const worker : workers_) {
      worker->join();
    }
    for (detail::pool_worker* const worker : workers_) {
      worker->release();
    }
  }

  detail::blocking_threads blocking_;
  std::vector<detail::pool_worker*> workers_;
  std::mutex mutex_;
  std::condition_variable drained_;
  std::list<detail::launch*> running_;
  std::size_t turn_ = 0;
  bool stopping_ = false;
};

thread_pool::thread_pool() : thread_pool{usable_cores()} {}
thread_pool::thread_pool(std::size_t workers) : state_{std::make_unique<state>(workers)} {}
thread_pool::~thread_pool() { state_->stop_tasks(); }

std::size_t thread_pool::size() const noexcept { return state_->size(); }

detail::launch_handle thread_pool::launch(std::unique_ptr<detail::group> tasks, bool spread_out) {
  return detail::launch_handle{state_->start(std::move(tasks), spread_out)};
}

void thread_pool::refuse_own_worker() const {
  if (state_->owns(detail::worker::current())) {
    throw std::logic_error{"run() would block a worker of its own pool; co_await colloquy::all"};
  }
}

} // namespace colloquy
