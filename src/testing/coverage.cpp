#include "coverage.hpp"

#include <colloquy/protocol/query.hpp>
#include <colloquy/session/session.hpp>
#include <support/readable.hpp>

#include <algorithm>

namespace colloquy::detail {
namespace {

using move_set = std::set<const move*>;

/// By state, whether `machine` can get there without any of the moves `barred`, and without finding
/// that the role `alive` has crashed. `alive` may be `none`.
std::vector<bool> states_reached(const machine_view& machine, const move_set& barred,
                                 std::size_t alive) {
  std::vector<bool> reached(machine.states, false);
  std::vector<std::size_t> to_visit{0};
  while (!to_visit.empty()) {
    const std::size_t state = to_visit.back();
    to_visit.pop_back();
    if (reached[state]) {
      continue;
    }
    reached[state] = true;
    for (const move& each : machine.from(state)) {
      if (!barred.contains(&each) && !(each.act.crash && each.act.peer == alive)) {
        to_visit.push_back(each.target);
      }
    }
  }
  return reached;
}

/// The moves that no run can make, and so are no gaps: the receives of a message from a role that
/// `role` has found crashed on every way there, and the moves that only those receives lead to.
move_set impossible_moves(const protocol_view& protocol, std::size_t role) {
  const machine_view machine = protocol.machine(role);
  move_set barred;
  const auto bar_beyond_crash_of = [&](std::size_t peer) {
    const std::vector<bool> reached = states_reached(machine, barred, peer);
    for (std::size_t state = 0; state < machine.states; ++state) {
      for (const move& each : machine.from(state)) {
        const bool hears_peer =
            each.act.way == direction::receive && each.act.peer == peer && !each.act.crash;
        if (!reached[state] && (peer == none || hears_peer)) {
          barred.insert(&each);
        }
      }
    }
  };
  // Barring one peer's message may close the last way round another's crash.
  for (std::size_t before = none; before != barred.size();) {
    before = barred.size();
    for (std::size_t peer = 0; peer < protocol.roles.size(); ++peer) {
      if (protocol.may_crash(peer)) {
        bar_beyond_crash_of(peer);
      }
    }
  }
  if (!barred.empty()) {
    bar_beyond_crash_of(none);
  }
  return barred;
}

} // namespace

void coverage::on(const event& happened) noexcept {
  const session_kind* const kind = &happened.colloquy_source.owner->kind();
  if (std::ranges::find(protocols_, kind) == protocols_.end()) {
    protocols_.push_back(kind);
  }
  covered_.insert(happened.colloquy_source.followed);
}

std::vector<std::string> coverage::gaps() const {
  std::vector<std::string> found;
  for (const session_kind* const kind : protocols_) {
    const protocol_view& protocol = kind->protocol;
    for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
      const move_set impossible = impossible_moves(protocol, role);
      for (std::size_t state = 0; state < protocol.machine(role).states; ++state) {
        for (const move& each : protocol.machine(role).from(state)) {
          if (each.act.is_message() && each.act.label < protocol.labels.size() &&
              !covered_.contains(&each) && !impossible.contains(&each)) {
            found.push_back(to_string(say(kind->name, ": ", protocol.roles[role], " did not ",
                                          describe(each.act, protocol.roles, protocol.labels),
                                          " in state ", state)));
          }
        }
      }
    }
  }
  return found;
}

} // namespace colloquy::detail
