#pragma once

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/scope.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/runtime/wait.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// Which member, by ending, decides a group's outcome and stops the others.
enum class decider : unsigned char {
  nobody,
  first_to_fail,
  first_to_end,
  /// The same, for a race that is itself in a race, and wins that one in the same instant. Until it
  /// had waited for its losers, it could otherwise lose with an item already taken.
  first_to_end_nested,
};

struct group_mode {
  bool spread = false;
  decider decided_by = decider::nobody;
};

/// Tasks that run side by side, each on a fiber of its own. It is also their parent's wait.
class group : public wait, public recycled {
public:
  group(const group&) = delete;
  group& operator=(const group&) = delete;

  virtual ~group() {
    if (scopes_ != nullptr) [[unlikely]] {
      delete_scopes();
    }
  }

  /// Starts the tasks below `parent`, which is running and then suspends until they have all ended.
  void start(fiber& parent);
  /// Starts the tasks in `root`, on `first` or from there on its siblings. `done` is queued once
  /// they have all ended.
  void start(worker& first, const scope& root, job& done);

  /// Has each member react to a stop that was raised above. From the parent's worker; or, if there
  /// is no parent, from any thread.
  void nudge() noexcept;
  void interrupt(fiber& parent) noexcept override;

  /// After the end: throws the root cause, if the group failed. `awaiter` may be null.
  void conclude(fiber* awaiter) {
    if (any_failed_.load(std::memory_order_relaxed)) [[unlikely]] {
      throw_root_cause(awaiter);
    }
  }

  /// Before the start.
  virtual void visit_stakes(stake_visitor visit) const noexcept = 0;

  // For the members.

  [[nodiscard]] fiber* parent() const noexcept { return parent_; }
  /// `member` has its outcome. Returns whether that may reach the parent.
  bool on_outcome(fiber& member) noexcept {
    if (member.failure.error()) [[unlikely]] {
      any_failed_.store(true, std::memory_order_relaxed);
    }
    if (mode.decided_by != decider::nobody) [[unlikely]] {
      return decide(member, member.failure);
    }
    return parent_ != nullptr;
  }
  /// The group may be gone when this returns.
  void on_member_retired() noexcept {
    if (mode.spread ? running_.fetch_sub(1, std::memory_order_acq_rel) == 1 : retire_here()) {
      done_->home->send(*done_);
    }
  }

  group_mode mode; ///< Set before the start.

protected:
  group() = default;
  /// For a move constructor.
  void succeed(group& unstarted) noexcept {
    mode = unstarted.mode;
    spent_ = std::exchange(unstarted.spent_, true);
  }
  /// For the constructor.
  void set_members(std::span<fiber> members) noexcept { members_ = members; }

  /// After the end of a race.
  [[nodiscard]] std::size_t winner() const noexcept {
    return static_cast<std::size_t>(decided_.load() - members_.data());
  }

private:
  virtual void bind() = 0;

  /// Whether it was the last.
  bool retire_here() noexcept {
    const std::size_t left = load_relaxed(running_) - 1;
    store_relaxed(running_, left);
    return left == 0;
  }

  void start(worker& first, const scope& within, bool stop_is_due, job& done);
  bool decide(fiber& member, const failure_record& outcome) noexcept;
  void stop_others(const fiber& member) noexcept;
  [[nodiscard]] const fiber* root_cause() const noexcept;
  void throw_root_cause(fiber* awaiter);
  void delete_scopes() noexcept;

  bool spent_ = false; ///< It was awaited, or moved from.
  std::atomic<bool> any_failed_{false};
  std::span<fiber> members_;
  std::atomic<std::size_t> running_{0};
  fiber* parent_ = nullptr;
  job* done_ = nullptr;
  std::atomic<const fiber*> decided_{nullptr};
  scope* scopes_ = nullptr; ///< Owns one for each member, if there is a decider.
};

/// A group of tasks whose types may differ.
template <runnable... Tasks> class fixed_group final : public group {
public:
  using results_type = std::tuple<value_of<typename Tasks::value_type>...>;

  explicit fixed_group(Tasks&&... tasks) : tasks_{std::move(tasks)...} {
    set_members(fibers_);
    std::apply([](const Tasks&... each) { (each.colloquy_check(), ...); }, tasks_);
  }
  fixed_group(fixed_group&& unstarted) noexcept : tasks_{std::move(unstarted.tasks_)} {
    succeed(unstarted);
    set_members(fibers_);
  }
  fixed_group& operator=(fixed_group&&) = delete;
  ~fixed_group() override = default;

  results_type results() {
    return std::apply(
        [](Tasks&... each) { return results_type{detail::take_over(each.colloquy_take())...}; },
        tasks_);
  }

  /// The winner's result, as the alternative of a `Variant` that has its position.
  template <class Variant, std::size_t Index = 0> Variant winning_result() {
    if constexpr (Index + 1 < sizeof...(Tasks)) {
      if (winner() != Index) {
        return winning_result<Variant, Index + 1>();
      }
    }
    return Variant{std::in_place_index<Index>,
                   detail::take_over(std::get<Index>(tasks_).colloquy_take())};
  }

  void visit_stakes([[maybe_unused]] stake_visitor visit) const noexcept override {
    std::apply([&](const Tasks&... each) { (each.colloquy_stakes(visit), ...); }, tasks_);
  }

private:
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
    set_members(fibers_);
    for (const Task& each : tasks_) {
      each.colloquy_check();
    }
  }
  uniform_group(uniform_group&& unstarted) noexcept
      : tasks_{std::move(unstarted.tasks_)}, fibers_{std::move(unstarted.fibers_)} {
    succeed(unstarted);
    set_members(fibers_);
  }
  uniform_group& operator=(uniform_group&&) = delete;
  ~uniform_group() override = default;

  results_type results() {
    results_type values;
    values.reserve(tasks_.size());
    for (Task& each : tasks_) {
      values.push_back(detail::take_over(each.colloquy_take()));
    }
    return values;
  }

  void visit_stakes(stake_visitor visit) const noexcept override {
    for (const Task& each : tasks_) {
      each.colloquy_stakes(visit);
    }
  }

private:
  void bind() override {
    for (std::size_t i = 0; i < tasks_.size(); ++i) {
      tasks_[i].colloquy_bind(fibers_[i]);
    }
  }

  std::vector<Task> tasks_;
  std::vector<fiber> fibers_;
};

} // namespace colloquy::detail
