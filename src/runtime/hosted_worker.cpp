// A worker that runs on somebody else's Asio executor. Each slice is a handler on a strand, and so
// is each completion of its tasks' Asio operations. It lives for one `async_spawn`, and then for as
// long as a node still has sessions on it.

#include "blocking_threads.hpp"
#include "launch.hpp"

#include <colloquy/runtime/async_spawn.hpp>

#include <asio/execution.hpp>
#include <asio/steady_timer.hpp>
#include <asio/strand.hpp>

#include <mutex>
#include <set>
#include <utility>

namespace colloquy::detail {
namespace {

using strand = asio::strand<asio::any_io_executor>;

class hosted_worker;

/// Owns a reference to a worker.
class worker_ref {
public:
  explicit worker_ref(hosted_worker& target) noexcept;
  worker_ref(const worker_ref& other) noexcept : worker_ref{*other.target_} {}
  worker_ref& operator=(const worker_ref&) = delete;
  ~worker_ref();

  hosted_worker* operator->() const noexcept { return target_; }

private:
  hosted_worker* target_;
};

/// What the workers of one execution context share.
class context_service final : public asio::execution_context::service {
public:
  static inline asio::execution_context::id id; // NOLINT(*-non-const-global-variables): Asio's way

  explicit context_service(asio::execution_context& context) : service{context} {}

  void add(hosted_worker& started) {
    const std::scoped_lock lock{mutex_};
    workers_.insert(&started);
  }
  void remove(hosted_worker& ended) {
    const std::scoped_lock lock{mutex_};
    workers_.erase(&ended);
  }

  blocking_threads blocking;

private:
  void shutdown() override;

  std::mutex mutex_;
  std::set<hosted_worker*> workers_;
};

/// Runs each handler as a part of a worker.
class hosted_executor {
public:
  hosted_executor(hosted_worker& owner, strand inner) : owner_{owner}, inner_{std::move(inner)} {}

  template <class Function> void execute(Function function) const;

  [[nodiscard]] asio::execution_context&
  query(asio::execution::context_t /*property*/) const noexcept {
    return asio::query(inner_, asio::execution::context);
  }
  static constexpr asio::execution::blocking_t::never_t
  query(asio::execution::blocking_t /*property*/) noexcept {
    return {};
  }
  [[nodiscard]] hosted_executor require(asio::execution::blocking_t::never_t /*property*/) const {
    return *this;
  }

  friend bool operator==(const hosted_executor& a, const hosted_executor& b) noexcept {
    return a.inner_ == b.inner_;
  }

private:
  worker_ref owner_;
  strand inner_;
};

class hosted_worker final : public worker {
public:
  explicit hosted_worker(const asio::any_io_executor& executor)
      : host_{asio::use_service<context_service>(asio::query(executor, asio::execution::context))} {
    const strand own = asio::make_strand(executor);
    live_.emplace(own, asio_executor{hosted_executor{*this, own}},
                  asio::prefer(executor, asio::execution::outstanding_work.tracked),
                  asio::steady_timer{own});
  }

  void start(const std::shared_ptr<launch>& tasks, std::function<void()> on_end) {
    tasks_ = tasks;
    host_.add(*this);
    tasks->start(*this, [this, on_end = std::move(on_end)] {
      tasks_ = nullptr;
      ended_ = on_end;
    });
    wake();
  }

  /// Calls `handler`, if this worker has not ended, as its own; then runs a slice.
  template <class Handler> void turn(Handler& handler) {
    if (!live_) {
      handler();
      return;
    }
    const scope entered{*this};
    stay_awake();
    try {
      handler();
    } catch (...) {
      wake();
      throw;
    }
    run_slice();
    settle();
  }

  /// The context is being destroyed, and runs no more handlers.
  void orphan() {
    {
      const std::scoped_lock lock{mutex_};
      orphaned_ = true;
    }
    if (tasks_) {
      tasks_->stop({errc::stopped, "", "the execution context is being destroyed"}, true);
    }
    catch_up();
  }

  void catch_up() noexcept override {
    std::unique_lock lock{mutex_};
    if (!orphaned_ || !live_ || current() == this) {
      return;
    }
    lock.unlock();
    const worker_ref alive{*this};
    const scope entered{*this};
    stay_awake();
    do {
      run_slice();
    } while (!(!tasks_ && end_services(service::urgency::abandon) && end()) && !fall_asleep());
  }

  worker& sibling(std::size_t /*steps*/) noexcept override { return *this; }
  [[nodiscard]] std::size_t siblings() const noexcept override { return 1; }
  [[nodiscard]] bool can_be_awaited() const noexcept override { return false; }
  void offload(job& work) override { host_.blocking.run(work); }
  [[nodiscard]] const asio_executor& executor() const noexcept override { return live_->executor; }

private:
  /// What refers to the execution context, which this worker may outlive.
  struct tied {
    strand own;
    asio_executor executor;
    asio::any_io_executor keeps_running;
    asio::steady_timer alarm;
    instant alarm_at = end_of_time;
  };

  void wake() noexcept override {
    const std::scoped_lock lock{mutex_};
    if (live_ && !orphaned_ && !std::exchange(turn_posted_, true)) {
      asio::post(live_->own, [self = worker_ref{*this}] { self->take_turn(); });
    }
  }

  void take_turn() {
    {
      const std::scoped_lock lock{mutex_};
      turn_posted_ = false;
    }
    const auto nothing = [] {};
    turn(nothing);
  }

  void settle() {
    if (ended_) {
      std::exchange(ended_, nullptr)();
    }
    if (!tasks_ && end_services(service::urgency::when_idle) && end()) {
      return;
    }
    if (!fall_asleep()) {
      wake();
    } else if (const instant due = timers().earliest(); due < live_->alarm_at) {
      live_->alarm.expires_at(live_->alarm_at = due);
      live_->alarm.async_wait([self = worker_ref{*this}](std::error_code error) {
        if (!error && self->live_) {
          self->live_->alarm_at = end_of_time;
          self->wake();
        }
      });
    }
  }

  bool end() {
    if (!shut_down()) {
      return false;
    }
    host_.remove(*this);
    blocks().clear();
    const std::scoped_lock lock{mutex_};
    ended_ = nullptr;
    live_.reset();
    return true;
  }

  context_service& host_;
  std::shared_ptr<launch> tasks_;
  std::function<void()> ended_; ///< Called once the launch has released its joiner.
  std::mutex mutex_;            ///< Guards the next three against `wake`.
  std::optional<tied> live_;
  bool turn_posted_ = false;
  bool orphaned_ = false;
};

worker_ref::worker_ref(hosted_worker& target) noexcept : target_{&target} { target.retain(); }
worker_ref::~worker_ref() { target_->release(); }

template <class Function> void hosted_executor::execute(Function function) const {
  asio::post(inner_,
             [owner = owner_, function = std::move(function)]() mutable { owner->turn(function); });
}

void context_service::shutdown() {
  std::unique_lock lock{mutex_};
  std::vector<worker_ref> left;
  left.reserve(workers_.size());
  for (hosted_worker* const each : workers_) {
    left.emplace_back(*each);
  }
  lock.unlock();
  for (const worker_ref& each : left) {
    each->orphan();
  }
  blocking.join();
  for (const worker_ref& each : left) {
    each->catch_up();
  }
}

} // namespace

hosted_launch prepare_hosted(const asio_executor& executor, std::unique_ptr<group> tasks) {
  const auto prepared = std::make_shared<launch>(std::move(tasks));
  return {launch_handle{prepared}, [prepared, executor](std::function<void()> on_end) {
            auto* const made = new hosted_worker{executor.value};
            made->start(prepared, std::move(on_end));
            made->release();
          }};
}

} // namespace colloquy::detail
