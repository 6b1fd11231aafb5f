// The search of `testing::explore`. For each seed:
// 1. Run the scenario undisturbed, and count its steps.
// 2. Run it again for each step and each kind of fault, with that fault injected after that step.
// 3. Try crashes, breadth first. A run that passes lists each crash that could follow its own, and
//    each of those makes a trial with one more crash, up to `most_crashes`.
// The same seed gives the same schedule, so a trial repeats the run that it extends up to the point
// where it differs.

#include "coverage.hpp"
#include "simulate.hpp"

#include <colloquy/testing/explore.hpp>
#include <support/readable.hpp>

#include <array>
#include <deque>
#include <utility>

namespace colloquy::testing {
namespace {

/// Tries the trials of one seed after another, and adds them to a report.
class search {
public:
  search(const scenario& play, const settings& how, report& found)
      : play_{play}, how_{how}, found_{found} {}

  /// Stops at the first problem, so that trial has as few crashes as any that fails.
  void try_seed(std::uint64_t seed) {
    to_extend_.clear();
    const outcome plain = attempt({seed});
    if (plain.problem.empty() && try_faults(plain)) {
      try_crashes();
    }
  }

private:
  /// A trial that has passed, and each crash that can be added to it.
  struct passed_trial {
    trial tried;
    std::vector<crash_point> further;
  };

  outcome attempt(const trial& tried) {
    const bool extends = tried.injected == fault::none && tried.crashes.size() < how_.most_crashes;
    std::vector<crash_point> further;
    outcome went = detail::run_trial(play_, tried, how_, extends ? &further : nullptr);
    ++found_.runs;
    if (!went.problem.empty()) {
      found_.failures.push_back(went);
    } else if (!further.empty()) {
      to_extend_.push_back({tried, std::move(further)});
    }
    return went;
  }

  bool try_faults(const outcome& plain) {
    for (std::size_t step = 0; step < plain.steps; ++step) {
      for (const fault injected : how_.faults) {
        if (!attempt({plain.tried.seed, injected, step}).problem.empty()) {
          return false;
        }
      }
    }
    return true;
  }

  void try_crashes() {
    for (; !to_extend_.empty(); to_extend_.pop_front()) {
      const passed_trial& shorter = to_extend_.front();
      for (const crash_point& added : shorter.further) {
        trial longer = shorter.tried;
        longer.crashes.push_back(added);
        if (!attempt(longer).problem.empty()) {
          return;
        }
      }
    }
  }

  const scenario& play_;
  const settings& how_;
  report& found_;
  std::deque<passed_trial> to_extend_;
};

/// The initialiser of `tried`, in C++.
detail::text as_source(const trial& tried) {
  constexpr std::array<std::string_view, 6> faults{"none",      "cancel",  "drop",
                                                   "exception", "timeout", "lost_link"};
  detail::text out = detail::say("{", std::to_string(tried.seed),
                                 ", fault::", faults.at(static_cast<std::size_t>(tried.injected)),
                                 ", ", tried.after_step);
  std::string_view before = ", {";
  for (const crash_point& each : tried.crashes) {
    out.add(std::exchange(before, ", "), "{\"", each.role, "\", ", each.after_step);
    if (each.instance != 0) {
      out.add(", ", each.instance);
    }
    out.add("}");
  }
  return out.add(tried.crashes.empty() ? "}" : "}}");
}

} // namespace

report explore(const scenario& play, const settings& how) {
  const auto covered = std::make_shared<detail::coverage>();
  settings with_coverage = how;
  with_coverage.observers.push_back(covered);

  report found;
  search trials{play, with_coverage, found};
  for (std::size_t schedule = 0; schedule < how.schedules; ++schedule) {
    trials.try_seed(how.first_seed + schedule);
  }
  found.uncovered = covered->gaps();
  return found;
}

std::string report::summary() const {
  detail::text out = detail::say(runs, " runs, ", failures.size(), " failed\n");
  for (const outcome& each : failures) {
    out.add("trial ", as_source(each.tried), ": ", each.problem);
  }
  for (const std::string& each : uncovered) {
    out.add("never covered: ", each, "\n");
  }
  return detail::to_string(out);
}

} // namespace colloquy::testing
