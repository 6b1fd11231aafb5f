#pragma once

// The worker of one `async_spawn`, which runs on the program's own executor; see host.hpp. It lives
// until the tasks have ended, and then for as long as a node still has sessions on it.
//
// It has three phases. While it is *hosted*, each handler of its strand is followed by a slice,
// after which the worker asks its driver for the next handler that it needs. When the context is
// being destroyed it is *orphaned*, and the destroying thread runs its slices. Once it is *over*,
// it runs nothing.

#include "blocking_threads.hpp"
#include "launch.hpp"
#include "poller.hpp"
#include "process_stamp.hpp"

#include <colloquy/runtime/host.hpp>

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>

namespace colloquy::detail {

class hosted_worker;

/// What the guests of one execution context share.
struct host::state {
  /// The threads for `offload`. In a forked child it replaces them first.
  blocking_threads& blocking();

  std::mutex mutex; ///< Guards the rest. It is locked after a worker's.
  std::unique_ptr<blocking_threads> threads = std::make_unique<blocking_threads>();
  std::set<hosted_worker*> workers;
  std::condition_variable orphan_woken;
  bool any_woken = false;
};

/// The one kind of `guest`.
class hosted_worker final : public guest {
public:
  explicit hosted_worker(host::state& owner) : host_{owner} {}

  void start(const std::shared_ptr<launch>& tasks, const host::driver_maker& make,
             std::function<void()> on_end);
  void turn(const std::function<void()>& handler) override;
  void wake() noexcept override;

  // The context is being destroyed.

  /// Stops the tasks. From now on only `catch_up`, on this thread, runs them. But if they are a
  /// parent process's, or one has called `exit`, it leaves them where they are.
  void orphan();
  void catch_up() noexcept override;
  /// Ends the services, and abandons the tasks, which never run again.
  void give_up();

  worker& sibling(std::size_t /*steps*/) noexcept override { return *this; }
  [[nodiscard]] std::size_t siblings() const noexcept override { return 1; }
  [[nodiscard]] bool can_be_awaited() const noexcept override { return false; }
  void offload(job& work) override;
  poller& descriptors() override;
  driver& driver_for(const asio_copy& /*callers*/) override { return *driver_; }

private:
  enum class phase : unsigned char { hosted, orphaned, over };

  void block_for_exit();
  void notice_fork();
  /// Ends the worker if it is done, and otherwise arranges its next turn.
  void finish_turn();
  /// Shuts the worker down. Returns false, and does not, if there is work left.
  bool end();
  void leave_host();
  void release_resources();
  [[nodiscard]] phase current_phase();

  host::state& host_; ///< Valid until this worker is over.
  process_stamp last_run_in_;
  std::shared_ptr<launch> tasks_;
  std::function<void()> ended_; ///< Called once the launch has released its joiner.
  std::optional<poller> poller_;
  std::mutex mutex_; ///< Guards changes of the rest against `wake` and `catch_up`.
  phase phase_ = phase::hosted;
  std::thread::id orphaned_on_;
  std::unique_ptr<driver> driver_;
};

} // namespace colloquy::detail
