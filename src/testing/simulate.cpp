// One run of a scenario.

#include "simulator.hpp"

#include <colloquy/runtime/failure.hpp>
#include <colloquy/testing/explore.hpp>
#include <colloquy/tracing/live_sessions.hpp>
#include <runtime/launch.hpp>
#include <session/causes.hpp>
#include <session/witness.hpp>

#include <utility>

namespace colloquy::detail {
namespace {

/// Counts steps, and kills the session that takes the chosen one.
class saboteur final : public observer {
public:
  saboteur(simulator& host, const testing::trial& tried) : host_{host}, tried_{tried} {}

  void on(const event& happened) noexcept override {
    if (happened.kind == event_kind::kill || happened.kind == event_kind::close) {
      return;
    }
    const event_source& source = happened.colloquy_source;
    const std::size_t role = source.role == none ? first_local_role(source) : source.role;
    // The arrival of another process's message is no step: that process counted the send.
    if (source.states[role] == none || steps++ != tried_.after_step ||
        tried_.injected == testing::fault::none) {
      return;
    }
    victim_ = &source.owner->port_of(role);
    victim_->retain();
    victims_worker_ = &host_.active();
    victims_worker_->preempt();
  }

  /// Between two turns.
  void strike() noexcept {
    port* const victim = std::exchange(victim_, nullptr);
    if (victim == nullptr) {
      return;
    }
    const simulator::scope entered{*victims_worker_};
    if (!victim->owner().claimed()) {
      host_.sabotaged = true;
      inject(*victim);
    }
    victim->release();
  }

  void disarm() noexcept { tried_.injected = testing::fault::none; }

  std::size_t steps = 0;
  std::exception_ptr thrown; ///< If that was the fault.

private:
  static std::size_t first_local_role(const event_source& source) noexcept {
    std::size_t role = 0;
    while (source.states[role] == none) {
      ++role;
    }
    return role;
  }

  void inject(port& victim) {
    const auto kill_with = [&](errc code) {
      const shape& kind = victim.owner().kind();
      victim.kill(
          killed_by(kind.name, kind.protocol.roles[victim.role()], code, "had a fault injected"));
    };
    switch (tried_.injected) {
    case testing::fault::none: break;
    case testing::fault::cancel: kill_with(errc::cancelled); break;
    case testing::fault::drop: kill_with(errc::dropped); break;
    case testing::fault::timeout: kill_with(errc::timeout); break;
    case testing::fault::lost_link: kill_with(errc::disconnected); break;
    case testing::fault::exception:
      thrown = std::make_exception_ptr(testing::injected_exception{"a fault was injected"});
      victim.owner().plant(victim.role(), thrown);
      victim.fail(thrown);
      break;
    }
  }

  simulator& host_;
  testing::trial tried_;
  port* victim_ = nullptr;
  simulated_worker* victims_worker_ = nullptr;
};

task<> call_scenario(const testing::scenario& play) { co_await play(); }

/// Makes `told` this thread's ambient observers for as long as it lives.
class ambience {
public:
  explicit ambience(const observers& told) noexcept
      : outer_{std::exchange(ambient_observers, &told)} {}
  ambience(const ambience&) = delete;
  ambience& operator=(const ambience&) = delete;
  ~ambience() { ambient_observers = outer_; }

private:
  const observers* outer_;
};

} // namespace
} // namespace colloquy::detail

namespace colloquy::testing {

outcome simulate(const scenario& play, const trial& tried, const settings& how) {
  using namespace detail;
  // Sessions that outlive the run may still refer to the worker, so they share it.
  const std::unique_ptr<simulator, void (*)(simulator*)> host{
      new simulator{tried.seed}, [](simulator* ended) { ended->release(); }};
  const simulator::visit entered{*host};
  const auto live = std::make_shared<live_sessions>();
  const auto faults = std::make_shared<saboteur>(*host, tried);
  observers told = how.observers;
  told.insert(told.end(), {live, faults});
  const ambience observed{told};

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
      faults->strike();
    }
    return {};
  };

  outcome found{tried, drive(), nullptr, faults->steps, host->now().time_since_epoch()};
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
    if (found.thrown && found.thrown != faults->thrown &&
        (tried.injected == fault::none || blame_for(found.thrown) == blame::own)) {
      found.problem = "it threw: " + text_of(found.thrown) + "\n";
    } else if (const std::string open = live->dump(); !open.empty()) {
      found.problem = "it ended and left a session open\n" + open;
    }
  }
  if (!found.problem.empty()) {
    found.problem += host->remarks;
  }
  return found;
}

} // namespace colloquy::testing
