#include "survivor.hpp"

#include <frames/kill_cause.hpp>
#include <node/node_core.hpp>
#include <party/party.hpp>
#include <session/crash_table.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

survivor::survivor(party& of, bool arbitrates)
    : party_{of}, judged_(of.protocol().roles.size(), false) {
  if (arbitrates) {
    arbiter::own_party& own = *this;
    arbiter_.emplace(own, of.core().home(), of.protocol(), of.locals_.roles, of.streams_);
  }
  if (is_expendable()) {
    of.core().group().add_expendable_party();
  }
}

void survivor::retire() noexcept {
  arbiter_.reset();
  if (is_expendable()) {
    party_.core().group().remove_expendable_party();
  }
}

bool survivor::is_expendable() const noexcept {
  return party_.protocol().may_all_crash(party_.locals_.roles);
}

// NOLINTNEXTLINE(bugprone-unchecked-optional-access): the session runs
traffic& survivor::flow() const noexcept { return *party_.traffic_; }

crash_table& survivor::crashes() const noexcept { return *flow().opened().crashes(); }

bool survivor::leads_to_arbiter(const stream& link) const noexcept {
  return !arbiter_ && &link == party_.streams_.front();
}

bool survivor::all_stopped(std::span<const std::size_t> roles) const noexcept {
  return std::ranges::all_of(roles,
                             [&](std::size_t role) { return crashes().cause_of(role) != nullptr; });
}

bool survivor::all_judged(std::span<const std::size_t> roles) const noexcept {
  return std::ranges::all_of(roles, [&](std::size_t role) { return judged_[role]; });
}

bool survivor::on_frame(stream& from, frame_type type, bytes body) {
  decoder& scratch = party_.core().scratch();
  // A party that has been evicted can kill nothing.
  if (type == frame_type::resign || (type == frame_type::kill && all_stopped(from.roles))) {
    const session_error why = error_in(parse_frame<kill_frame>(scratch, body));
    from.close();
    party_.on_failed(from, why, true);
    return true;
  }
  if (type == frame_type::stamp && from.answered) {
    flow().on_stamp(from, parse_frame<stamp_frame>(scratch, body));
    return true;
  }
  if (leads_to_arbiter(from)) {
    return on_order(type, body);
  }
  if (type == frame_type::closed) {
    party::throw_out_of_order(type);
  }
  if (!arbiter_) {
    return false;
  }
  if (type == frame_type::suspect) {
    arbiter_->on_suspect(&from, parse_frame<suspect_frame>(scratch, body));
  } else if (type == frame_type::fenced) {
    arbiter_->on_fenced(from, parse_frame<fenced_frame>(scratch, body));
  } else if (type == frame_type::done && from.ended) {
    from.done = true;
  } else {
    return false;
  }
  party_.pump();
  return true;
}

bool survivor::on_order(frame_type type, bytes body) {
  decoder& scratch = party_.core().scratch();
  const stream& from = *party_.streams_.front();
  if (type == frame_type::fence) {
    const auto order = parse_frame<fence_frame>(scratch, body);
    check_suspects(order.roles);
    from.via->send(frame_type::fenced, from.id, fenced_frame{fence(order)});
  } else if (type == frame_type::verdict) {
    const auto verdict = parse_frame<verdict_frame>(scratch, body);
    check_suspects(verdict.roles);
    check_counts(party_.protocol().kind.protocol, verdict.cut);
    apply_verdict(verdict);
  } else if (type == frame_type::closed && all_judged(party_.locals_.roles)) {
    on_roles_ended(); // Nobody is left to want what it has yet to send.
    return true;
  } else {
    return false;
  }
  party_.pump();
  return true;
}

void survivor::check_suspects(const role_set& roles) const {
  if (!party_.protocol().may_all_crash(roles) ||
      std::ranges::any_of(roles, [&](std::size_t role) { return judged_[role]; })) {
    throw malformed{"it names a role that cannot crash, or has crashed already"};
  }
}

void survivor::stop(const role_set& roles, const kill_frame& cause) {
  flow().fence(roles);
  for (const std::size_t role : roles) {
    crashes().crash(role, error_in(cause));
  }
}

message_counts survivor::fence(const fence_frame& order) {
  stop(order.roles, order.cause);
  return flow().known_sent(std::ranges::find_first_of(order.roles, party_.locals_.roles) !=
                           order.roles.end());
}

void survivor::apply_verdict(const verdict_frame& verdict) {
  stop(verdict.roles, verdict.cause);
  count_table cut;
  cut.raise(verdict.cut);
  flow().cut_off(verdict.roles, cut);
  for (const std::size_t role : verdict.roles) {
    judged_[role] = true;
    party_.core().count_crash(party_.protocol(), role);
    for (const std::size_t hearer :
         has(party_.locals_.roles, role) ? party_.locals_.roles : role_set{}) {
      crashes().reveal(role, hearer);
    }
  }
  flow().notify_soon();
}

bool survivor::crash_laggards(const kill_frame& cause) {
  return crashes().crash_laggards(error_in(cause));
}

// The party finds the kill when it is next pumped, so that the arbiter is not destroyed in the
// midst of a call.
void survivor::kill(const kill_frame& cause) { flow().kill(error_in(cause)); }

void survivor::accuse(const suspect_frame& told) {
  if (arbiter_) {
    arbiter_->on_suspect(nullptr, told);
  } else if (const stream& to = *party_.streams_.front(); to.via) {
    to.via->send(frame_type::suspect, to.id, told);
  }
}

void survivor::lose(stream& to, const session_error& why, bool dismissed) {
  if (leads_to_arbiter(to)) {
    dismissed ? party_.fail_own(why) : party_.withdraw_from(why);
    return;
  }
  const kill_frame told = party_.kill_frame_for(why);
  // A reliable party's loss of a link is the arbiter's to judge, because the session may have
  // closed.
  if (arbiter_ && !party_.protocol().may_all_crash(to.roles)) {
    party_.kill(why);
    return;
  }
  if (to.via && to.via->greeted()) {
    to.via->send(frame_type::resign, to.id, told);
  }
  to.close();
  accuse({suspected::lost, {to.roles.begin(), to.roles.end()}, party_.locals_.roles.front(), told});
  party_.pump();
}

void survivor::review() {
  flow().settle_crashes();
  for (const suspicion& found : crashes().take_suspicions()) {
    suspect_frame told{
        suspected::faulty, {found.role}, found.by, party_.kill_frame_for(found.cause)};
    if (found.is == suspicion::kind::crashed) {
      told.why = suspected::crashed;
      told.counts = flow().known_sent(true);
    } else if (found.is == suspicion::kind::closing) {
      told.why = suspected::closing;
    }
    if (found.timeout != unlimited) {
      told.patience = in_microseconds(found.timeout);
    }
    accuse(told);
  }
}

void survivor::on_roles_ended() {
  const bool was_known = std::exchange(ended_, true);
  if (arbiter_) {
    if (arbiter_->may_close()) {
      party_.finish(nullptr);
    }
  } else if (all_judged(party_.locals_.roles)) {
    // The role has no fate while another thread is killing the session. That kill then has the
    // party pumped.
    if (const session_error* const fate = crashes().fate_of(party_.locals_.roles.front())) {
      party_.withdraw_from(*fate);
    }
  } else if (const stream& to = *party_.streams_.front(); !was_known && to.via) {
    to.via->send(frame_type::end, to.id);
    to.via->send(frame_type::done, to.id);
  }
}

} // namespace colloquy::detail
