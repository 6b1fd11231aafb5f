#pragma once

#include "simulator.hpp"

#include <colloquy/session/port.hpp>
#include <colloquy/testing/explore.hpp>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

/// Counts the steps of a run, and injects its trial's fault and crashes after the chosen ones.
///
/// It learns of a step as an observer, in the middle of that step, where it must not kill the
/// session. So it only schedules the fault and ends the task's turn; `inject_due` does the rest.
class fault_injector final : public observer {
public:
  /// `further` is as for `run_trial`.
  fault_injector(simulator& host, testing::trial tried, std::vector<testing::crash_point>* further);

  void on(const event& happened) noexcept override;
  /// Between two turns: injects what has fallen due.
  void inject_due() noexcept;
  /// After the run's last turn. Nothing more is counted or injected.
  void disarm() noexcept;

  [[nodiscard]] std::size_t steps() const noexcept { return steps_; }
  /// Null unless an exception was injected.
  [[nodiscard]] const std::exception_ptr& thrown() const noexcept { return thrown_; }
  /// Whether it has crashed a role, and killed no session.
  [[nodiscard]] bool only_crashed() const noexcept { return crashed_ && !killed_; }
  /// A line for each of the trial's crashes that names no marked role of this run.
  [[nodiscard]] std::string unknown_victims() const;

private:
  /// A running role that may crash. In a cluster it is listed once, for the node that runs it.
  struct crash_candidate {
    std::uint64_t session;
    std::string_view name;
    std::size_t instance;
    port* part;
    simulated_worker* home;
  };

  struct due_fault {
    port* victim; ///< Retained.
    simulated_worker* home;
    testing::fault kind;
  };

  void add_crash_candidates(const event& opened);
  void count_step(port& stepped);
  void schedule(const due_fault& due);
  void inject(port& victim, testing::fault kind);

  simulator& host_;
  testing::trial tried_;
  std::vector<testing::crash_point>* further_;
  bool armed_ = true;
  std::size_t steps_ = 0;
  std::vector<crash_candidate> crash_candidates_;
  std::map<std::string_view, std::size_t> instances_; ///< By name, how many candidates so far.
  std::vector<simulated_worker*> homes_;              ///< Retained, for `crash_candidates_`.
  std::vector<due_fault> due_;
  std::exception_ptr thrown_;
  bool crashed_ = false;
  bool killed_ = false;
};

} // namespace colloquy::detail
