#include "simulate.hpp"

#include "fault_injector.hpp"
#include "simulator.hpp"
#include "survival_check.hpp"

#include <colloquy/runtime/failure.hpp>
#include <colloquy/tracing/live_sessions.hpp>
#include <runtime/launch.hpp>
#include <session/causes.hpp>
#include <session/observer_list.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

task<> call_scenario(const testing::scenario& play) { co_await play(); }

/// Makes `told` this thread's ambient observers for as long as it lives.
class ambient_scope {
public:
  explicit ambient_scope(const observers& told) noexcept
      : outer_{std::exchange(ambient_observers, &told)} {}
  ambient_scope(const ambient_scope&) = delete;
  ambient_scope& operator=(const ambient_scope&) = delete;
  ~ambient_scope() { ambient_observers = outer_; }

private:
  const observers* outer_;
};

} // namespace

testing::outcome run_trial(const testing::scenario& play, const testing::trial& tried,
                           const testing::settings& how,
                           std::vector<testing::crash_point>* further) {
  // Sessions that outlive the run may still refer to the worker, so they share it.
  const std::unique_ptr<simulator, void (*)(simulator*)> host{
      new simulator{tried.seed}, [](simulator* ended) { ended->release(); }};
  const simulator::visit entered{*host};
  const auto live = std::make_shared<live_sessions>();
  const auto faults = std::make_shared<fault_injector>(*host, tried, further);
  const auto survivors = std::make_shared<survival_check>(tried.injected == testing::fault::drop);
  observers told{live, faults, survivors};
  told.insert(told.begin(), how.observers.begin(), how.observers.end());
  const ambient_scope observed{told};

  const auto started =
      std::make_shared<launch>(std::make_unique<fixed_group<task<>>>(call_scenario(play)));
  started->start(*host, [] {});
  const auto drive = [&]() -> std::string {
    for (std::size_t turns = 0; !started->done(); ++turns) {
      if (turns == how.max_turns) {
        return "it had not ended after " + std::to_string(turns) + " turns\n" + live->dump();
      }
      if (!host->turn()) {
        return "it is stuck: every task waits, and nothing can wake one\n" + live->dump();
      }
      faults->inject_due();
    }
    return {};
  };

  testing::outcome found{tried, drive(), nullptr, faults->steps(), host->now().time_since_epoch()};
  // Before the run is wound up, which kills the sessions that are left.
  const std::string not_survived =
      faults->only_crashed() && !host->had_incident ? survivors->first_failure() : "";
  faults->disarm();
  if (!found.problem.empty()) {
    started->stop({errc::stopped, "", "the simulation is being ended"}, true);
    if (!drive().empty()) {
      host->retain();
      found.problem += "its tasks ignored a stop, so their memory is not freed\n" + host->remarks;
      return found;
    }
  }
  try {
    started->conclude(nullptr);
  } catch (...) {
    found.thrown = std::current_exception();
  }
  host->finish();
  if (found.problem.empty()) {
    const bool may_report_kill = tried.injected != testing::fault::none || faults->only_crashed();
    if (found.thrown && found.thrown != faults->thrown() &&
        (!may_report_kill || source_of_failure(found.thrown) == failure_source::own)) {
      found.problem = "it threw: " + text_of(found.thrown) + "\n";
    } else if (!not_survived.empty()) {
      found.problem = "a session did not survive a crash: " + not_survived + "\n";
    } else if (const std::string open = live->dump(); !open.empty()) {
      found.problem = "it ended and left a session open\n" + open;
    } else {
      found.problem = faults->unknown_victims();
    }
  }
  if (!found.problem.empty()) {
    found.problem += host->remarks;
  }
  return found;
}

} // namespace colloquy::detail

namespace colloquy::testing {

outcome simulate(const scenario& play, const trial& tried, const settings& how) {
  return detail::run_trial(play, tried, how, nullptr);
}

} // namespace colloquy::testing
