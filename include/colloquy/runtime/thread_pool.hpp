#pragma once

/// \file
/// The threads on which tasks run.

#include <colloquy/runtime/group.hpp>
#include <colloquy/runtime/handle.hpp>

#include <cstddef>
#include <memory>
#include <utility>

namespace colloquy {

/// Runs tasks on a fixed set of worker threads. The tasks of one call share a worker, the first
/// that has time, unless the call asks for `spread`. All members are safe from any thread.
class thread_pool {
public:
  /// One worker for each core that this process may use.
  thread_pool();
  /// Throws `std::invalid_argument` if `workers` is 0.
  explicit thread_pool(std::size_t workers);
  thread_pool(const thread_pool&) = delete;
  thread_pool& operator=(const thread_pool&) = delete;

  /// Stops the tasks that still run, and waits for them: their sessions are killed with
  /// `errc::stopped`, and each later step or sleep throws the same. Not from one of its own tasks.
  ~thread_pool();

  /// The number of workers.
  [[nodiscard]] std::size_t size() const noexcept;

  /// Starts `tasks` and returns a `handle` to them.
  template <class... Tasks>
    requires task_pack<Tasks...>
  handle<Tasks...> spawn(Tasks... tasks) {
    return start(false, tasks...);
  }

  /// As `spawn(tasks...)`, with the tasks on different workers.
  template <class... Tasks>
    requires task_pack<Tasks...>
  handle<Tasks...> spawn(spread_t /*spread*/, Tasks... tasks) {
    return start(true, tasks...);
  }

  /// Blocks until every task has ended and returns their results. If any failed, throws the root
  /// cause: a role's own exception rather than a peer's echo of it. Inside one of this pool's tasks
  /// it throws `std::logic_error`; await `all` there.
  template <class... Tasks>
    requires task_pack<Tasks...>
  auto run(Tasks... tasks) {
    refuse_own_worker();
    return start(false, tasks...).join();
  }

  /// As `run(tasks...)`, with the tasks on different workers.
  template <class... Tasks>
    requires task_pack<Tasks...>
  auto run(spread_t /*spread*/, Tasks... tasks) {
    refuse_own_worker();
    return start(true, tasks...).join();
  }

private:
  template <class... Tasks> handle<Tasks...> start(bool spread_out, Tasks&... tasks) {
    return handle<Tasks...>{
        launch(std::make_unique<detail::group_of<Tasks...>>(std::move(tasks)...), spread_out)};
  }

  detail::launch_handle launch(std::unique_ptr<detail::group> tasks, bool spread_out);
  void refuse_own_worker() const;

  class state;
  std::unique_ptr<state> state_;
};

} // namespace colloquy
