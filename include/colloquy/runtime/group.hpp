#pragma once

// A group runs the tasks of one `run`, `spawn`, `all` or `race`, each as a *member* on a fiber of
// its own, and counts the members until the last has retired. It then queues one job: the parent
// fiber that awaits the group, or a job of the `launch` if there is no parent.
//
// In a race and under `fail_fast`, each member has a scope of its own. The first member to end, or
// to fail, *decides* the outcome and raises a stop in the scopes of the others. The group still
// waits for them all. Afterwards it throws the root cause, if there is one: the winner's failure in
// a race, and otherwise the failure of the lowest rank (failure.hpp).

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/scope.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/runtime/wait.hpp>
#include <colloquy/support/pack.hpp>
#include <colloquy/support/plain_span.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// Which member, by ending, decides a group's outcome and stops the others.
enum class decider : unsigned char {
  nobody,
  first_to_fail,
  first_to_end,
  /// The same, for a race that is a member of another race, and wins the outer race in the same
  /// instant. Otherwise it could lose the outer race while it waits for its own losers, and an item
  /// that its winner had popped would be lost.
  first_to_end_nested,
};

/// The options of a group. With `spread`, the members start on different workers.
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
  /// Starts the tasks in `root`: on `first`, or with `spread` on it and the workers after it.
  /// `done` is queued once they have all ended.
  void start(worker& first, const scope& root, job& done);

  /// Has each member react to a stop that was raised above. From the parent's worker; or, if there
  /// is no parent, from any thread.
  void recheck() noexcept;
  void interrupt(fiber& parent) noexcept override;

  /// After the end: throws the root cause, if the group failed. `awaiter` may be null.
  void conclude(fiber* awaiter) {
    if (any_failed_.load(std::memory_order_relaxed)) [[unlikely]] {
      throw_root_cause(awaiter);
    }
  }

  /// Before the start: calls `visit` with each port that the tasks own as parameters.
  virtual void visit_ports(port_visitor visit) const noexcept = 0;

  // For the members.

  [[nodiscard]] fiber* parent() const noexcept { return parent_; }
  /// `member` has returned or failed. Returns whether that outcome may reach a parent, which a
  /// race's loser's does not.
  bool on_outcome(fiber& member) noexcept {
    if (member.failure.error()) [[unlikely]] {
      any_failed_.store(true, std::memory_order_relaxed);
    }
    if (mode.decided_by != decider::nobody) [[unlikely]] {
      return decide(member, member.failure);
    }
    return parent_ != nullptr;
  }
  /// After the last member, queues the parent or the launch's job. So the group may be gone when
  /// this returns.
  void on_member_retired() noexcept {
    if (mode.spread ? running_.fetch_sub(1, std::memory_order_acq_rel) == 1 : retire_here()) {
      done_->home->send(*done_);
    }
  }

  group_mode mode; ///< Set before the start.

protected:
  group() = default;
  /// For a move constructor.
  void move_state_from(group& unstarted) noexcept {
    mode = unstarted.mode;
    spent_ = std::exchange(unstarted.spent_, true);
  }
  /// For the constructor.
  void set_members(fiber* first, std::size_t count) noexcept { members_ = {first, count}; }

  /// After the end of a race.
  [[nodiscard]] std::size_t winner() const noexcept {
    return static_cast<std::size_t>(decided_.load() - members_.data());
  }

private:
  /// Makes each task the outermost of its member's fiber.
  virtual void bind() = 0;

  /// Counts a member as retired, if all are on one worker. Returns whether it was the last.
  bool retire_here() noexcept {
    const std::size_t left = load_relaxed(running_) - 1;
    store_relaxed(running_, left);
    return left == 0;
  }

  void start(worker& first, const scope& within, bool stop_is_due, job& done);
  /// Lets `member` decide, unless another has. Returns as `on_outcome` does.
  bool decide(fiber& member, const failure_record& outcome) noexcept;
  void stop_others(const fiber& member) noexcept;
  [[nodiscard]] const fiber* root_cause() const noexcept;
  void throw_root_cause(fiber* awaiter);
  void delete_scopes() noexcept;

  bool spent_ = false; ///< It was awaited, or moved from.
  std::atomic<bool> any_failed_{false};
  span_of<fiber> members_;
  std::atomic<std::size_t> running_{0};
  fiber* parent_ = nullptr;
  job* done_ = nullptr;
  std::atomic<const fiber*> decided_{nullptr};
  scope* scopes_ = nullptr; ///< Owns one for each member, if there is a decider.
};

/// Implements `fixed_group`.
template <class Indices, runnable... Tasks> class indexed_group;

template <std::size_t... Is, runnable... Tasks>
class indexed_group<std::index_sequence<Is...>, Tasks...> final : public group,
                                                                  pack_item<Is, Tasks>... {
public:
  using results_type = std::tuple<value_of<typename Tasks::value_type>...>;

  /// It delegates so that the destructor runs if a check throws.
  explicit indexed_group(Tasks&&... tasks) : indexed_group{std::in_place, tasks...} {
    (pack_item<Is, Tasks>::value.colloquy_check(), ...);
  }
  indexed_group(indexed_group&& unstarted) noexcept
      : pack_item<Is, Tasks>{std::move(unstarted.pack_item<Is, Tasks>::value)}... {
    move_state_from(unstarted);
    set_members(fibers_.data(), fibers_.size());
  }
  indexed_group& operator=(indexed_group&&) = delete;
  /// Destroys the tasks from first to last, because the first endpoint to be dropped is blamed.
  ~indexed_group() override { (pack_item<Is, Tasks>::value.colloquy_clear(), ...); }

  results_type results() {
    return results_type{detail::adopt_endpoints(pack_item<Is, Tasks>::value.colloquy_take())...};
  }

  /// The winner's result, as the alternative of a `Variant` that has its position.
  template <class Variant, std::size_t Index = 0> Variant winning_result() {
    if constexpr (Index + 1 < sizeof...(Tasks)) {
      if (winner() != Index) {
        return winning_result<Variant, Index + 1>();
      }
    }
    auto& won = pack_item<Index, type_at<Index, type_list<Tasks...>>>::value;
    return Variant{std::in_place_index<Index>, detail::adopt_endpoints(won.colloquy_take())};
  }

  void visit_ports([[maybe_unused]] port_visitor visit) const noexcept override {
    (pack_item<Is, Tasks>::value.colloquy_ports(visit), ...);
  }

private:
  explicit indexed_group(std::in_place_t /*unchecked*/, Tasks&... tasks) noexcept
      : pack_item<Is, Tasks>{std::move(tasks)}... {
    set_members(fibers_.data(), fibers_.size());
  }

  void bind() override { (pack_item<Is, Tasks>::value.colloquy_bind(fibers_[Is]), ...); }

  std::array<fiber, sizeof...(Tasks)> fibers_;
};

/// A group of tasks whose types may differ.
template <runnable... Tasks>
using fixed_group = indexed_group<std::index_sequence_for<Tasks...>, Tasks...>;

/// A group of any number of tasks of one type.
template <runnable Task> class uniform_group final : public group {
public:
  using results_type = std::vector<value_of<typename Task::value_type>>;

  explicit uniform_group(std::vector<Task>&& tasks)
      : tasks_{std::move(tasks)}, fibers_(tasks_.size()) {
    set_members(fibers_.data(), fibers_.size());
    for (const Task& each : tasks_) {
      each.colloquy_check();
    }
  }
  uniform_group(uniform_group&& unstarted) noexcept
      : tasks_{std::move(unstarted.tasks_)}, fibers_{std::move(unstarted.fibers_)} {
    move_state_from(unstarted);
    set_members(fibers_.data(), fibers_.size());
  }
  uniform_group& operator=(uniform_group&&) = delete;
  ~uniform_group() override = default;

  results_type results() {
    results_type values;
    values.reserve(tasks_.size());
    for (Task& each : tasks_) {
      values.push_back(detail::adopt_endpoints(each.colloquy_take()));
    }
    return values;
  }

  void visit_ports(port_visitor visit) const noexcept override {
    for (const Task& each : tasks_) {
      each.colloquy_ports(visit);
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
