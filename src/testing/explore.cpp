#include <colloquy/protocol/query.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/testing/explore.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <array>
#include <set>
#include <utility>

namespace colloquy::testing {
namespace {

class coverage final : public observer {
public:
  void on(const event& happened) noexcept override {
    const detail::shape* const kind = &happened.colloquy_source.owner->kind();
    if (std::ranges::find(protocols_, kind) == protocols_.end()) {
      protocols_.push_back(kind);
    }
    taken_.insert(happened.colloquy_source.taken);
  }

  [[nodiscard]] std::vector<std::string> gaps() const {
    std::vector<std::string> found;
    for (const detail::shape* const kind : protocols_) {
      for (std::size_t role = 0; role < kind->protocol.roles.size(); ++role) {
        for (std::size_t state = 0; state < kind->protocol.machine(role).states; ++state) {
          add_gaps(kind->name, {kind->protocol, role, state}, found);
        }
      }
    }
    return found;
  }

private:
  void add_gaps(std::string_view name, const detail::position& at,
                std::vector<std::string>& found) const {
    const detail::protocol_view& protocol = at.protocol;
    for (const detail::move& each : at.moves()) {
      if (each.act.label < protocol.labels.size() && !taken_.contains(&each)) {
        found.push_back(detail::to_string(detail::say(
            name, ": ", protocol.roles[at.role], " did not ",
            detail::describe(each.act, protocol.roles, protocol.labels), " in state ", at.state)));
      }
    }
  }

  std::vector<const detail::shape*> protocols_;
  std::set<const detail::move*> taken_;
};

} // namespace

report explore(const scenario& play, const settings& how) {
  const auto covered = std::make_shared<coverage>();
  settings watched = how;
  watched.observers.push_back(covered);

  report found;
  const auto attempt = [&](const trial& tried) {
    ++found.runs;
    outcome went = simulate(play, tried, watched);
    if (!went.problem.empty()) {
      found.failures.push_back(went);
    }
    return went;
  };
  for (std::size_t schedule = 0; schedule < how.schedules; ++schedule) {
    const std::uint64_t seed = how.first_seed + schedule;
    const outcome plain = attempt({seed});
    bool passing = plain.problem.empty();
    for (std::size_t step = 0; passing && step < plain.steps; ++step) {
      passing = std::ranges::all_of(how.faults, [&](fault injected) {
        return attempt({seed, injected, step}).problem.empty();
      });
    }
  }
  found.uncovered = covered->gaps();
  return found;
}

std::string report::summary() const {
  constexpr std::array<std::string_view, 6> faults{"none",      "cancel",  "drop",
                                                   "exception", "timeout", "lost_link"};
  detail::text out = detail::say(runs, " runs, ", failures.size(), " failed\n");
  for (const outcome& each : failures) {
    out.add("trial {", std::to_string(each.tried.seed),
            ", fault::", faults.at(static_cast<std::size_t>(each.tried.injected)), ", ",
            each.tried.after_step, "}: ", each.problem);
  }
  for (const std::string& each : uncovered) {
    out.add("never covered: ", each, "\n");
  }
  return detail::to_string(out);
}

} // namespace colloquy::testing
