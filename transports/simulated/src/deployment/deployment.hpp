#pragma once

// What stands behind a `testing::cluster`: it starts the machines, inflicts the incidents, and
// decides when and how the run has ended.
//
// When every node that is not a server has ended, the servers are dismissed, and the run is over
// once they have gone too. If a node throws something that no incident explains, or the scenario is
// stopped, all the machines are aborted; `run` waits for them to unwind, and then throws.

#include "incident_plan.hpp"
#include "machine.hpp"

#include <colloquy/simulated/cluster.hpp>
#include <runtime/change_signal.hpp>

#include <deque>
#include <exception>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::detail::simulated {

/// Its public functions do the work of those of `testing::cluster`.
class deployment final : machine_owner {
public:
  deployment(simulator& host, testing::hazards allowed);
  deployment(const deployment&) = delete;
  deployment& operator=(const deployment&) = delete;
  ~deployment();

  void add(std::string name, tcp::config settings, node_main function,
           std::optional<testing::ending> as_server);
  static task<> run(std::shared_ptr<deployment> self);
  void cause(testing::incident wanted);
  void observe_reads(std::function<void(const testing::transfer&)> told);
  [[nodiscard]] const std::vector<testing::incident>& history() const noexcept { return history_; }

private:
  enum class phase : unsigned char { adding, running, aborting, over };
  class until_over;

  void start();
  void abort();
  [[nodiscard]] machine& named(const std::string& name);
  /// Returns whether the incident affected anything.
  bool inflict(testing::incident wanted);
  void record(testing::incident happened);
  void log(const machine& by, std::string_view line);
  /// Whether an incident, an injected fault or a dismissal explains `thrown`, so that it is no
  /// failure of the run.
  [[nodiscard]] bool excuses(const machine& by, const std::exception_ptr& thrown) const;

  void on_thrown(const machine& by, const std::exception_ptr& thrown) override;
  void on_restarted(const machine& revived) override;
  void on_gone() override;

  simulator& host_;
  testing::hazards allowed_;
  std::shared_ptr<fabric> net_;
  std::deque<machine> machines_;
  std::optional<incident_plan> incident_plan_;
  std::vector<testing::incident> before_start_;
  std::list<callback_timer> planned_;
  std::vector<testing::incident> history_;
  std::size_t lines_logged_ = 0;

  phase phase_ = phase::adding;
  std::exception_ptr failure_;
  change_signal ended_;
  fiber* closer_ = nullptr; ///< The task of `run`, while it waits for aborted nodes.
};

} // namespace colloquy::detail::simulated
