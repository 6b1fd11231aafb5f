#pragma once

// A worker runs jobs on one thread at a time, in slices.
//
// Its own jobs go through a plain queue. The job that was readied last runs next, so that two roles
// in conversation stay in the cache, but only for a slice: then it goes to the back.
//
// Other threads push onto `inbox_`, a lock-free stack that the worker takes whole. Before it
// sleeps, the worker swaps the empty inbox for the `asleep` sentinel; whoever replaces the sentinel
// must call `wake()`. One word carries both facts, so no wake-up can fall between them.

#include <colloquy/runtime/clock.hpp>
#include <colloquy/runtime/job.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/timer_heap.hpp>
#include <colloquy/runtime/wait_timer.hpp>
#include <colloquy/support/linked_list.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace colloquy::detail {

class driver;
class fiber;
class poller;
class port_base;
struct asio_copy;

/// Data that different threads write should be this far apart.
inline constexpr std::size_t cache_line = 64;

/// Something that is not a task and yet needs its worker to go on, such as a node.
class service {
public:
  enum class urgency : unsigned char {
    when_idle, ///< Only if nothing is using it.
    now,       ///< Within a bounded time.
    abandon,   ///< At once: no socket or timer will be served again.
  };

  /// The worker is ending. The service should finish, and then call `remove_service`. This may be
  /// called many times.
  virtual void shut_down(urgency how) noexcept = 0;

protected:
  ~service() = default;
};

/// The scheduler that pools, `async_spawn` and the simulator share. A derived class supplies the
/// thread, the sleeping and the clock. It is destroyed with its last reference.
class worker {
public:
  worker(const worker&) = delete;
  worker& operator=(const worker&) = delete;

  /// The worker that the calling thread is running, if any.
  [[nodiscard]] static worker* current() noexcept;

  // Safe from any thread.

  void retain() noexcept { references_.fetch_add(1, std::memory_order_relaxed); }
  void release() noexcept;

  /// Queues `work`. Returns false if the worker has shut down, which it cannot while it has fibers.
  bool send(job& work) noexcept;

  [[nodiscard]] virtual instant now() const noexcept;
  /// The worker `steps` places further round this one's pool.
  [[nodiscard]] virtual worker& sibling(std::size_t steps) noexcept = 0;
  [[nodiscard]] virtual std::size_t siblings() const noexcept = 0;
  /// False if it shares its thread with a program's own work, or runs in virtual time.
  [[nodiscard]] virtual bool has_own_thread() const noexcept { return false; }
  /// Whether the calling thread may block until this worker has done something.
  [[nodiscard]] virtual bool can_be_awaited() const noexcept;
  /// Call this, with no lock held, after queuing a job because an Asio handler was destroyed. If
  /// the handler went because this worker's execution context is ending, nothing else would run the
  /// job.
  virtual void catch_up() noexcept {}
  /// Gives the jobs that are queued, and those that they queue, up to a second to run.
  void wait_until_idle() noexcept;
  /// Whether this is a forked child, in which the worker has no thread.
  [[nodiscard]] virtual bool stayed_with_parent() const noexcept { return false; }
  /// Runs `work` on a thread that may block.
  virtual void offload(job& work) = 0;

  // Only on the worker itself.

  /// Where the worker waits for sockets. The first call may throw `std::system_error`.
  [[nodiscard]] virtual poller& descriptors() = 0;
  /// The worker's Asio driver. If it has none yet, it makes one from `callers`, which may throw.
  [[nodiscard]] virtual driver& driver_for(const asio_copy& callers) = 0;

  /// Queues `work` to run next.
  void push(job& work) noexcept {
    if (next_ != nullptr) {
      push_back(*next_);
    }
    next_ = &work;
  }

  void push_back(job& work) noexcept {
    work.next = nullptr;
    *tail_ = &work;
    tail_ = &work.next;
  }

  /// Queues `work` behind all others, and lets the timers and the other threads have their turn.
  void give_way(job& work) noexcept {
    push_back(work);
    budget_ = 1;
  }

  /// Makes the running job the last of its slice, and has it give way at its next await.
  void end_slice() noexcept {
    budget_ = 1;
    end_turn();
  }

  [[nodiscard]] bool has_work() const noexcept;

  /// Counts one await of the running job. False when it is time to `give_way`.
  [[nodiscard]] bool spend() noexcept {
    // Unsigned, because clang makes five instructions of a signed count, and two of this.
    return static_cast<int>(--awaits_left_) >= 0;
  }

  /// A number below `limit` that follows no pattern, for choosing fairly.
  [[nodiscard]] std::size_t any_below(std::size_t limit) noexcept {
    random_state_ = (random_state_ * 6364136223846793005U) + 1442695040888963407U;
    return static_cast<std::size_t>(random_state_ >> 33U) % limit;
  }

  /// The fiber whose code is running, if any.
  [[nodiscard]] fiber* running() const noexcept { return running_; }
  void set_running(fiber* runner) noexcept { running_ = runner; }

  /// Has `waiting.stamp()` called at the end of this slice. One reading of the clock then serves
  /// every wait that began in it.
  void stamp_later(wait_timer& waiting) noexcept { unstamped_.push_back(waiting); }

  void add_service(service& added);
  void remove_service(service& removed) noexcept;

  [[nodiscard]] timer_heap& timers() noexcept { return timers_; }
  /// The ports that `unwinding::defer` was given. They are not thread-local, because the worker's
  /// next slice may run on another thread.
  [[nodiscard]] std::vector<port_base*>& unexplained_kills() noexcept { return unexplained_kills_; }
  [[nodiscard]] recycler& blocks() noexcept { return blocks_; }

protected:
  worker() = default;
  virtual ~worker() = default;

  /// Makes the worker run a slice soon. Called from any thread.
  virtual void wake() noexcept = 0;

  /// Makes this the calling thread's worker for as long as it lives.
  class as_current {
  public:
    explicit as_current(worker& entered) noexcept;
    as_current(const as_current&) = delete;
    as_current& operator=(const as_current&) = delete;
    ~as_current();

  private:
    worker* outer_;
  };

  /// Runs jobs for some tens of microseconds, or until there are none; then the timers.
  void run_slice() noexcept;

  // The parts of a slice, for a worker that has an order of its own.

  /// Removes and returns the next job that is ready; null if none is.
  [[nodiscard]] job* pop() noexcept;
  /// Runs `work`, which gives way once it has made `more_steps` awaits beyond its first.
  void run_alone(job& work, int more_steps) noexcept;
  /// Has the running job give way at its next await.
  void end_turn() noexcept { awaits_left_ = 0; }
  /// Stamps the waits that have begun, and fires the timers that are due.
  void keep_time(instant time) noexcept;
  void seed_random(std::uint64_t seed) noexcept { random_state_ = seed * 0x9e3779b97f4a7c15U; }

  /// When the last slice ended that used its whole budget, or had timers to look at.
  [[nodiscard]] instant last_slice_end() const noexcept { return slice_end_; }
  /// Whether another thread sent a job since the last call.
  [[nodiscard]] bool heard_from_others() noexcept;

  /// Returns false if there is work. Otherwise the next `send` from another thread calls `wake`.
  [[nodiscard]] bool fall_asleep() noexcept;
  void stay_awake() noexcept;
  [[nodiscard]] bool has_services() const noexcept { return !services_.empty(); }
  /// Asks the services to finish, and returns whether they all have.
  [[nodiscard]] bool end_services(service::urgency how) noexcept;
  /// Returns false if there is work. Otherwise each later `send` fails, and no timer fires.
  [[nodiscard]] bool shut_down() noexcept;

private:
  bool send_from_other_thread(job& work) noexcept;
  void drain_inbox() noexcept;
  job* pop_own() noexcept;
  void run_job(job& work) noexcept;
  /// After a slice that used its whole budget and ended at `time`: sets how many jobs the next has.
  void adapt_slice_size(instant time) noexcept;

  static constexpr int min_slice = 4;
  static constexpr int max_slice = 256;
  /// How many awaits that need not wait a job may make before it gives way.
  static constexpr unsigned awaits_in_a_turn = 128;

  job* next_ = nullptr; ///< Runs before the queue.
  job* head_ = nullptr;
  job** tail_ = &head_;
  fiber* running_ = nullptr;
  unsigned awaits_left_ = 0;
  int budget_ = 0;        ///< The jobs that are left of this slice, with the one that runs.
  int slice_ = min_slice; ///< How many jobs a slice may run.
  bool heard_ = false;    ///< For `heard_from_others`.
  std::uint64_t random_state_ = 0;
  instant slice_end_{};
  linked_list<wait_timer> unstamped_;
  std::vector<service*> services_;
  std::vector<port_base*> unexplained_kills_;
  timer_heap timers_;
  recycler blocks_;
  std::atomic<std::size_t> references_{1};
  alignas(cache_line) std::atomic<job*> inbox_{nullptr};
};

} // namespace colloquy::detail
