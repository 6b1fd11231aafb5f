#include "survival_check.hpp"

#include <colloquy/session/session.hpp>

namespace colloquy::detail {
namespace {

bool has_local_reliable_role(const event_source& source) noexcept {
  for (std::size_t role = 0; role < source.owner->kind().protocol.roles.size(); ++role) {
    if (source.states[role] != none && !source.owner->kind().protocol.may_crash(role)) {
      return true;
    }
  }
  return false;
}

/// Whether the kill of a session that has lost a role shows a mistake in the roles that are left.
bool is_mistake(const event& kill) noexcept {
  const std::error_code code = kill.cause->code();
  if (code == errc::cancelled || code == errc::stopped) {
    return false;
  }
  // A node whose roles have crashed kills its own part of the session. And a node that goes may
  // lose its last messages, so that the others cannot agree on a run.
  return !kill.colloquy_source.owner->has_remote_roles() ||
         (has_local_reliable_role(kill.colloquy_source) && code != errc::disconnected);
}

} // namespace

void survival_check::on(const event& happened) noexcept {
  bool failed = false;
  if (happened.kind == event_kind::crash) {
    const bool is_further = !with_crashes_.insert(happened.session).second;
    failed = is_further && happened.cause->code() == errc::dropped && !drop_is_injected_;
  } else if (happened.kind == event_kind::kill) {
    failed = with_crashes_.contains(happened.session) && is_mistake(happened);
  }
  if (failed && first_failure_.empty()) {
    first_failure_ = happened.cause->what();
  }
}

} // namespace colloquy::detail
