#pragma once

// Some news can be had by looking, which is quicker than being woken for it. One job on each worker
// looks at all such sources, and queues itself again, so everything else still runs. When the
// worker has nothing to do and no source is worth waiting for, they all rest, and the worker may
// sleep.

#include <colloquy/runtime/worker.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>

namespace colloquy::detail {

class spin_loop;

/// A source that takes only a load to look at stays watched past its spin_time, while another keeps
/// the worker awake.
enum class look_cost : std::uint8_t { a_load, a_system_call };

/// Only for its worker.
class spin_source {
public:
  /// It keeps an idle worker awake for `spin_time`. Throws `std::system_error`.
  spin_source(worker& home, duration spin_time, look_cost cost);
  spin_source(const spin_source&) = delete;
  spin_source& operator=(const spin_source&) = delete;

  /// Has `look` called from now on, and starts the spin_time afresh.
  void expect_news() {
    renewed_ = true;
    if (!in_loop_) {
      enter_loop();
    }
  }
  void set_spin_time(duration spin_time) noexcept { spin_time_ = spin_time; }
  /// Ends the looks without `on_spin_end`.
  void expect_nothing() noexcept;

protected:
  ~spin_source() { expect_nothing(); }

private:
  friend spin_loop;

  /// These may destroy this. `idle` says that the worker has nothing else to run.
  virtual void look(bool idle) = 0;
  /// There will be no more looks until `expect_news`.
  virtual void on_spin_end() {}

  void enter_loop();

  std::shared_ptr<spin_loop> spin_loop_;
  std::size_t place_ = 0; ///< Among its sources, while this is watched.
  duration spin_time_;
  instant since_{};
  look_cost cost_;
  bool renewed_ = false;
  bool in_loop_ = false;
};

} // namespace colloquy::detail
