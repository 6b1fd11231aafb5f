#pragma once

/// \file
/// The threads on which tasks run.

#include <colloquy/runtime/handle.hpp>
#include <colloquy/runtime/task_pack.hpp>

#include <cstddef>
#include <memory>
#include <utility>

namespace colloquy {

/// Runs tasks on a fixed set of worker threads. The tasks of one call share a worker, the first
/// that has time, unless the call asks for `spread`. All members are safe from any thread.
class thread_pool {
public:
  /// One worker for each core that this process may use, within its cgroup's CPU quota, and no more
  /// than one for each ten descriptors that it may open.
  thread_pool();
  /// Throws `std::invalid_argument` if `workers` is 0.
  explicit thread_pool(std::size_t workers);
  thread_pool(const thread_pool&) = delete;
  thread_pool& operator=(const thread_pool&) = delete;

  /// Stops the tasks that still run, and waits for them: their sessions are killed with
  /// `errc::stopped`, and each later step or sleep throws the same.
  ///
  /// From one of its own tasks it does not wait. After a task has called `std::exit`, it leaves the
  /// tasks where they are. In a forked child it does nothing, and `run` and `spawn` throw there.
  ~thread_pool();

  /// The number of workers.
  [[nodiscard]] std::size_t size() const noexcept;

  /// Starts `tasks` and returns a `handle` to them.
  template <class... Tasks>
    requires task_pack<Tasks...>
  handle<Tasks...> spawn(Tasks... tasks) {
    return start({}, tasks...);
  }

  /// As `spawn(tasks...)`, with `spread` or `fail_fast`.
  template <run_option Option, class... Tasks>
    requires task_pack<Tasks...>
  handle<Tasks...> spawn(Option /*option*/, Tasks... tasks) {
    return start(detail::mode_of<Option>, tasks...);
  }

  /// As `spawn(tasks...)`, with both.
  template <run_option First, run_option Second, class... Tasks>
    requires task_pack<Tasks...>
  handle<Tasks...> spawn(First /*first*/, Second /*second*/, Tasks... tasks) {
    return start(detail::mode_of<First, Second>, tasks...);
  }

  /// Blocks until every task has ended and returns their results. If any failed, throws the root
  /// cause: a role's own exception rather than a peer's echo of it. Inside one of this pool's tasks
  /// it throws `std::logic_error`; await `all` there.
  template <class... Tasks>
    requires task_pack<Tasks...>
  auto run(Tasks... tasks) {
    refuse_own_worker();
    return start({}, tasks...).join();
  }

  /// As `run(tasks...)`, with `spread` or `fail_fast`.
  template <run_option Option, class... Tasks>
    requires task_pack<Tasks...>
  auto run(Option /*option*/, Tasks... tasks) {
    refuse_own_worker();
    return start(detail::mode_of<Option>, tasks...).join();
  }

  /// As `run(tasks...)`, with both.
  template <run_option First, run_option Second, class... Tasks>
    requires task_pack<Tasks...>
  auto run(First /*first*/, Second /*second*/, Tasks... tasks) {
    refuse_own_worker();
    return start(detail::mode_of<First, Second>, tasks...).join();
  }

  /// \cond
  COLLOQUY_DETAIL_WRONG_TASKS(spawn)
  COLLOQUY_DETAIL_WRONG_TASKS(run)
  COLLOQUY_DETAIL_UNMOVED_TASKS(spawn)
  COLLOQUY_DETAIL_UNMOVED_TASKS(run)
  /// \endcond

private:
  template <class... Tasks> handle<Tasks...> start(detail::group_mode mode, Tasks&... tasks) {
    return handle<Tasks...>{
        launch(mode, new detail::group_of<Tasks...>(detail::to_task(tasks)...))};
  }

  /// Takes `owned` over, even if it throws.
  detail::launch_handle launch(detail::group_mode mode, detail::group* owned);
  void refuse_own_worker() const;

  class state;
  std::unique_ptr<state> state_;
};

} // namespace colloquy
