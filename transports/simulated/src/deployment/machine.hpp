#pragma once

// One node of a cluster, through all its *lives*. A life runs the node's function in a
// `simulated_process` of its own, from a start until the function returns or the machine crashes. A
// restart begins a new life, once the last one has unwound.

#include "../network/fabric.hpp"

#include <colloquy/simulated/cluster.hpp>
#include <runtime/callback_timer.hpp>
#include <runtime/launch.hpp>
#include <testing/simulator.hpp>

#include <cstddef>
#include <exception>
#include <memory>
#include <optional>
#include <string>

namespace colloquy::detail::simulated {

class machine;

/// What a machine reports to.
class machine_owner {
public:
  virtual void on_thrown(const machine& by, const std::exception_ptr& thrown) = 0;
  virtual void on_restarted(const machine& revived) = 0;
  /// A life has ended, and its process is gone.
  virtual void on_gone() = 0;

protected:
  ~machine_owner() = default;
};

class machine {
public:
  machine(machine_owner& owner, simulator& host, std::shared_ptr<fabric> net, std::string name,
          tcp::config given, node_main function, std::optional<testing::ending> as_server);

  [[nodiscard]] std::size_t number() const noexcept { return number_; }
  [[nodiscard]] const std::string& name() const { return net_->name_of(number_); }
  [[nodiscard]] bool is_server() const noexcept { return ending_.has_value(); }
  /// It has a process that has not crashed.
  [[nodiscard]] bool is_up() const noexcept { return process_ != nullptr && !*dead_; }
  /// It has a process, or is going to start one.
  [[nodiscard]] bool is_busy() const noexcept {
    return process_ != nullptr || start_due_ || (restarts_planned > 0 && *dead_ && is_wanted());
  }
  /// Its function has yet to return, and nobody has asked it to.
  [[nodiscard]] bool is_wanted() const noexcept { return !returned_ && !dismissed_; }
  [[nodiscard]] bool was_dismissed() const noexcept { return dismissed_; }

  void start();
  /// These two need `is_up`.
  void freeze(duration span);
  void crash(bool silent);
  /// Does nothing unless it has crashed and `is_wanted`.
  void restart_after(duration delay);
  /// Ends a server in the way that it was added with.
  void dismiss();
  /// Ends it at once and for good.
  void abort();

  tcp::config settings;
  std::size_t restarts_planned = 0; ///< By `cluster::cause`, and still to come.

private:
  task<> live();
  void end_life(bool silent, const std::string& why);

  machine_owner& owner_;
  simulator& host_;
  std::shared_ptr<fabric> net_;
  std::size_t number_;
  node_main function_;
  std::optional<testing::ending> ending_;

  callback_timer start_;
  bool start_due_ = false;
  bool start_overdue_ = false; ///< The time to start has come, but the last life is unwinding.
  bool returned_ = false;
  bool dismissed_ = false;

  // Of the present or the last life.
  simulated_process* process_ = nullptr;
  /// Each life has its own flag, which its world shares, so a restart does not revive the old
  /// world.
  std::shared_ptr<bool> dead_ = std::make_shared<bool>(false);
  std::shared_ptr<launch> tasks_;
  tcp::node* node_ = nullptr;
  callback_timer thaw_;
  instant frozen_until_{};
};

} // namespace colloquy::detail::simulated
