#pragma once

// The thread of a pool runs slices until it has nothing to do. It then tells the dispatcher, spins
// for a moment if other workers have been sending it jobs, and sleeps in its reactor. While it
// stays busy, it serves its sockets, Asio and the dispatcher's queue about every 100 microseconds.

#include "blocking_threads.hpp"
#include "dispatcher.hpp"
#include "process_stamp.hpp"
#include "reactor.hpp"

#include <colloquy/runtime/worker.hpp>

#include <atomic>
#include <cstddef>
#include <thread>
#include <vector>

namespace colloquy::detail {

/// A worker with a thread of its own.
class pool_worker final : public worker {
public:
  /// `siblings` will list this worker at `index`. It, `blocking` and `launches` outlive `join`.
  pool_worker(const std::vector<pool_worker*>& siblings, std::size_t index,
              blocking_threads& blocking, dispatcher& launches);

  void start();
  /// Ends the thread. A fiber that is left never runs again.
  void join() noexcept;
  /// In place of `join`, during `exit`: blocks the thread for good between two jobs.
  void halt() noexcept;
  [[nodiscard]] bool halted() const noexcept { return halted_; }

  worker& sibling(std::size_t steps) noexcept override;
  [[nodiscard]] std::size_t siblings() const noexcept override { return siblings_.size(); }
  [[nodiscard]] bool has_own_thread() const noexcept override { return true; }
  void offload(job& work) override { blocking_.run(work); }
  [[nodiscard]] bool stayed_with_parent() const noexcept override { return made_in_.inherited(); }
  /// As `driver::has_unanswered_probe`.
  [[nodiscard]] bool has_unanswered_probe() { return reactor_.has_unanswered_probe(); }
  poller& descriptors() override { return reactor_.descriptors(); }
  driver& driver_for(const asio_copy& callers) override { return reactor_.driver_for(callers); }

private:
  ~pool_worker() override = default;
  void wake() noexcept override;
  void run() noexcept;
  /// Spins and yields until there is work, or until it is better to sleep.
  void look_for_work() noexcept;
  /// Waits for a job, a timer, a socket or an Asio handler. Returns false if a job came before it
  /// slept.
  bool sleep();
  void leave() noexcept { leaving_ = true; }
  [[noreturn]] void block_for_ever() noexcept;

  const std::vector<pool_worker*>& siblings_;
  std::size_t index_;
  blocking_threads& blocking_;
  dispatcher& launches_;
  process_stamp made_in_;
  reactor reactor_;
  std::thread thread_;
  job leave_;
  instant no_yield_until_{}; ///< It does not yield before then.
  bool leaving_ = false;
  std::atomic<bool> halted_{false};
};

} // namespace colloquy::detail
