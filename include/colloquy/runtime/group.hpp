#pragma once

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/task.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// Tasks that run side by side, each on a fiber of its own.
class group {
public:
  group(const group&) = delete;
  group& operator=(const group&) = delete;
  virtual ~group() = default;

  /// Starts the tasks on `first` or, if `spread`, on it and its siblings in turn. `done` is queued
  /// once they have all ended, at once if there are none.
  void start(worker& first, bool spread, const fiber* parent, const stop_request* stopped,
             job& done);

  /// Safe from any thread once `start` has returned.
  void stop(const stop_request& request) noexcept;

  void on_member_ended() noexcept;
  /// The fiber that awaits the tasks, if any.
  [[nodiscard]] const fiber* parent() const noexcept { return parent_; }

  /// After the end: passes on to `parent`, if any, what the tasks were told, and throws the root
  /// cause if any failed.
  void conclude(fiber* parent);

protected:
  group() = default;
  void clear() noexcept;

private:
  virtual std::span<fiber> fibers() noexcept = 0;
  virtual void bind() = 0;

  std::atomic<std::size_t> running_{0};
  const fiber* parent_ = nullptr;
  job* done_ = nullptr;
  bool spread_ = false;
};

/// A group of tasks whose types may differ.
template <runnable... Tasks> class fixed_group final : public group {
public:
  using results_type = std::tuple<value_of<typename Tasks::value_type>...>;

  explicit fixed_group(Tasks&&... tasks) : tasks_{std::move(tasks)...} {
    std::apply([](const Tasks&... each) { (each.colloquy_check(), ...); }, tasks_);
  }
  fixed_group(fixed_group&& unstarted) noexcept : tasks_{std::move(unstarted.tasks_)} {}
  fixed_group& operator=(fixed_group&&) = delete;
  ~fixed_group() override { clear(); }

  results_type results() {
    return std::apply([](Tasks&... each) { return results_type{each.colloquy_take()...}; }, tasks_);
  }

private:
  std::span<fiber> fibers() noexcept override { return fibers_; }
  void bind() override {
    [[maybe_unused]] fiber* next = fibers_.data();
    std::apply([&](Tasks&... each) { (each.colloquy_bind(*next++), ...); }, tasks_);
  }

  std::tuple<Tasks...> tasks_;
  std::array<fiber, sizeof...(Tasks)> fibers_;
};

/// A group of any number of tasks of one type.
template <runnable Task> class uniform_group final : public group {
public:
  using results_type = std::vector<value_of<typename Task::value_type>>;

  explicit uniform_group(std::vector<Task>&& tasks)
      : tasks_{std::move(tasks)}, fibers_(tasks_.size()) {
    for (const Task& each : tasks_) {
      each.colloquy_check();
    }
  }
  uniform_group(uniform_group&& unstarted) noexcept
      : tasks_{std::move(unstarted.tasks_)}, fibers_{std::move(unstarted.fibers_)} {}
  uniform_group& operator=(uniform_group&&) = delete;
  ~uniform_group() override { clear(); }

  results_type results() {
    results_type values;
    values.reserve(tasks_.size());
    for (Task& each : tasks_) {
      values.push_back(each.colloquy_take());
    }
    return values;
  }

private:
  std::span<fiber> fibers() noexcept override { return fibers_; }
  void bind() override {
    for (std::size_t i = 0; i < tasks_.size(); ++i) {
      tasks_[i].colloquy_bind(fibers_[i]);
    }
  }

  std::vector<Task> tasks_;
  std::vector<fiber> fibers_;
};

template <class... Args> struct group_for {};
template <runnable... Tasks>
struct group_for<Tasks...> : std::type_identity<fixed_group<Tasks...>> {};
template <runnable Task>
struct group_for<std::vector<Task>> : std::type_identity<uniform_group<Task>> {};

template <class... Args> using group_of = typename group_for<Args...>::type;

} // namespace colloquy::detail

namespace colloquy {

/// The arguments of `run`, `spawn` and `all`: any tasks and roles, or one `std::vector` of them.
/// The results come back as a `std::tuple` or a `std::vector`, with `std::monostate` for `void`.
template <class... Args>
concept task_pack = requires { typename detail::group_of<Args...>; };

/// The type of `spread`.
struct spread_t {
  explicit spread_t() = default;
};

/// As a first argument, puts the tasks of one call on different workers.
inline constexpr spread_t spread{};

} // namespace colloquy
