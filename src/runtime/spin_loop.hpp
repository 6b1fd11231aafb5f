#pragma once

// Busy polling. Some input, such as a message in shared memory, can be found by looking, which is
// quicker than being woken for it.
//
// Each such input is a `spin_source`. One job on each worker, the `spin_loop`, looks at all the
// sources that expect news and then queues itself again, so every other job still runs. A source
// keeps an idle worker awake for its *spin time* after it last called `expect_news`. Once that has
// passed and the worker is idle, the loop usually removes the source (see `look_cost`) and calls
// its `on_spin_end`. When no source is left, the job ends, and the worker may sleep.

#include <colloquy/runtime/worker.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>

namespace colloquy::detail {

class spin_loop;

/// What one look costs. A source that needs only a load stays in the loop past its spin time, for
/// as long as another source keeps the worker awake.
enum class look_cost : std::uint8_t { a_load, a_system_call };

/// Something at which the loop looks. Only for its worker.
class spin_source {
public:
  /// Throws `std::system_error`.
  spin_source(worker& home, duration spin_time, look_cost cost);
  spin_source(const spin_source&) = delete;
  spin_source& operator=(const spin_source&) = delete;

  /// Has `look` called from now on, and starts the spin time afresh.
  void expect_news() {
    renewed_ = true;
    if (!in_loop_) {
      enter_loop();
    }
  }
  void set_spin_time(duration spin_time) noexcept { spin_time_ = spin_time; }
  /// Leaves the loop, without a call of `on_spin_end`.
  void expect_nothing() noexcept;

protected:
  ~spin_source() { expect_nothing(); }

private:
  friend spin_loop;

  /// This and `on_spin_end` may destroy the source. `idle` says that the worker has nothing else to
  /// run.
  virtual void look(bool idle) = 0;
  /// There will be no more looks until `expect_news`.
  virtual void on_spin_end() {}

  void enter_loop();

  std::shared_ptr<spin_loop> spin_loop_;
  std::size_t place_ = 0; ///< Its index among the loop's sources, while `in_loop_`.
  duration spin_time_;
  instant since_{}; ///< When the spin time began.
  look_cost cost_;
  bool renewed_ = false; ///< The loop is to set `since_`, when it next reads the clock.
  bool in_loop_ = false;
};

} // namespace colloquy::detail
