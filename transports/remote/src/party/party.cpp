#include "party.hpp"

#include <frames/kill_cause.hpp>
#include <node/node_core.hpp>
#include <runtime/post.hpp>
#include <session/causes.hpp>
#include <session/crash_table.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
std::uint64_t in_microseconds(duration span) {
  return static_cast<std::uint64_t>(
      std::chrono::ceil<std::chrono::microseconds>(std::max(span, duration::zero())).count());
}

party::party(node_core& core, std::shared_ptr<requester> wanted, role_group& locals)
    : core_{core}, locals_{locals}, requester_{std::move(wanted)},
      eager_{requester_->cast().limits.capacity != 0}, callers_deadline_{core.home()} {}

bool party::enlist() {
  self_ = shared_from_this();
  core_.parties().push_back(*this);
  if (const std::optional<session_error> withdrawn = requester_->engage(*this)) {
    fail_own(*withdrawn);
  }
  return !over();
}

void party::set_own_terms() {
  const casting& cast = requester_->cast();
  if (!cast.routes && cast.limits.deadline == unlimited) {
    return;
  }
  const std::shared_ptr<terms> made = make_recycled<terms>();
  if (cast.routes) {
    made->metadata = cast.routes->metadata;
    made->impatient = cast.routes->impatient;
  }
  if (cast.limits.deadline != unlimited) {
    made->microseconds_left = in_microseconds(cast.limits.deadline);
  }
  terms_ = made;
}

std::optional<terms> party::terms_to_send() const {
  if (!terms_) {
    return std::nullopt;
  }
  terms told = *terms_;
  if (told.microseconds_left && traffic_) {
    told.microseconds_left = in_microseconds(traffic_->opened().deadline() - core_.home().now());
  }
  return told;
}

// The first party kills the session at its deadline anyway. This timer is for when that `kill`
// cannot get here.
instant party::keep_callers_deadline(std::size_t starter) {
  constexpr std::uint64_t a_century = 100ULL * 365 * 24 * 3600 * 1'000'000;
  if (is_root() || !terms_ || terms_->microseconds_left.value_or(a_century) >= a_century) {
    return end_of_time;
  }
  const duration left =
      std::chrono::microseconds{static_cast<std::int64_t>(terms_->microseconds_left.value_or(0))};
  callers_deadline_.set(left, [this, starter] {
    blame(errc::timeout, starter,
          "started the session, which was not done when its deadline passed");
  });
  return later(core_.home().now(), left);
}

bool party::open_session(std::size_t starter, bool arbitrates) {
  placed_ = requester_->place(core_);
  try {
    traffic_.emplace(
        core_, requester_->cast(), locals_, streams_, [this] { pump(); }, placed_.elsewhere);
  } catch (const std::invalid_argument&) {
    std::exchange(requester_, nullptr)->fail(std::current_exception());
    blame_self(errc::role_failed, "was given options that do not suit the protocol");
    return false;
  }
  phase_ = phase::running;
  started_at_ = core_.home().now();
  locals_.counts.on_start();
  context_ = new session_context{protocol().roles.size(), terms_, keep_callers_deadline(starter)};
  traffic_->opened().attach_remote(context_);
  if (protocol().has_marks()) [[unlikely]] {
    survivor_ = std::make_unique<survivor>(*this, arbitrates);
  }
  return true;
}

void party::hand_over() {
  for (const stream* const each : streams_) {
    if (each->via) {
      context_->meet(each->roles, each->via->peer().who);
    }
  }
  if (requester_) {
    std::exchange(requester_, nullptr)->succeed(traffic_->opened(), *this);
  }
}

void party::on_frame(stream& from, frame_type type, bytes body) {
  try {
    const bool message = type == frame_type::data || type == frame_type::fragment;
    if (!message || !running() || !from.answered || from.ended) {
      on_control(from, type, body);
      return;
    }
    type == frame_type::data ? traffic_->on_data(from, body) : traffic_->on_fragment(from, body);
    if (phase_ != phase::running) {
      pump();
    }
  } catch (const excessive& wrong) {
    blame_peer(errc::limit_exceeded, from,
               std::string{"sent what is past a limit: "} + wrong.what());
  } catch (const malformed& wrong) {
    blame_peer(errc::protocol_violation, from,
               std::string{"sent a frame that was refused: "} + wrong.what());
  }
}

void party::on_control(stream& from, frame_type type, bytes body) {
  if (survivor_ && survivor_->on_frame(from, type, body)) [[unlikely]] {
    return;
  }
  const bool joined = running() && from.answered;
  if (type == frame_type::kill) {
    const session_error why = error_in(parse_frame<kill_frame>(core_.scratch(), body));
    from.close();
    kill(why);
  } else if (type == frame_type::resign && protocol().has_marks()) {
    const session_error why = error_in(parse_frame<kill_frame>(core_.scratch(), body));
    from.close();
    on_failed(from, why, true);
  } else if (joined && type == frame_type::credit) {
    traffic_->on_credit(from, parse_frame<credit_frame>(core_.scratch(), body));
    pump();
  } else if (joined && type == frame_type::end && !from.ended) {
    from.ended = true;
    traffic_->notify_soon();
  } else if (type == frame_type::done && from.ended && from.kind == stream::relation::child) {
    from.done = true;
    traffic_->notify_soon();
  } else if (type == frame_type::closed && phase_ == phase::done) {
    finish(&from);
  } else {
    on_joining_frame(from, type, body);
  }
}

void party::throw_out_of_order(frame_type type) {
  throw malformed{"type " + std::to_string(static_cast<int>(type)) + " is out of order"};
}

void party::on_lost(stream& to, const connection_loss& why) {
  on_failed(to, fault_of(why.code, to.roles.front(), "was disconnected: " + why.reason),
            why.after_silence);
}

void party::on_failed(stream& peer, const session_error& why, bool dismissed) {
  if (!over()) {
    survivor_ ? survivor_->lose(peer, why, dismissed) : withdraw_from(why);
  }
}

bool party::send_fragment(stream& to, std::size_t size) {
  const bool has_more = traffic_->send_fragment(to, size);
  if (!has_more) {
    pump();
  }
  return has_more;
}

void party::pump() {
  if (over()) {
    return;
  }
  const bool locals_ended = traffic_->exchange();
  if (survivor_) [[unlikely]] {
    pump_with_crashes(locals_ended);
  } else if (const session_error* const cause = traffic_->cause()) {
    kill(*cause);
  } else if (locals_ended && phase_ != phase::done) {
    phase_ = phase::ended;
    note_roles_ended();
    advance_close();
  }
}

void party::pump_with_crashes(bool locals_ended) {
  survivor_->review();
  if (const session_error* const cause = traffic_->cause()) {
    // A stop token stops only this node's roles, as the node's shutdown does.
    cause->code() == errc::stopped ? withdraw_from(*cause) : kill(*cause);
    return;
  }
  on_pumped();
  if (locals_ended && !over() && traffic_->has_drained_rings()) {
    phase_ = phase::done;
    note_roles_ended();
    survivor_->on_roles_ended();
  }
}

inline void party::note_roles_ended() {
  callers_deadline_.cancel();
  placed_ = placement{};
}

// A party is done once its neighbours have ended too: only then does it know that none of them has
// sent more than the protocol allows. It need not wait for its parent, whose `closed` comes after
// all that it has sent.
void party::advance_close() {
  const bool done = std::ranges::all_of(streams_, [](const stream* each) {
    return (each->ended || !each->needs_end) &&
           (each->done || each->kind != stream::relation::child);
  });
  if (done && is_root()) {
    finish(nullptr);
    return;
  }
  for (stream* const each : streams_) {
    if (each->live && !std::exchange(each->told_end, true)) {
      each->via->send(frame_type::end, each->id);
    }
  }
  if (done) {
    phase_ = phase::done;
    streams_.front()->via->send(frame_type::done, streams_.front()->id);
  }
}

void party::finish(const stream* heard_from) {
  for (const stream* const each : streams_) {
    // An evicted party must have its verdict first, so only the arbiter can tell it.
    if (each != heard_from && each->via && (heard_from == nullptr || !survivor_)) {
      each->via->send(frame_type::closed, each->id);
    }
  }
  count_end({});
  traffic_->close();
  leave();
  core_.retain();
  tidying_.call<&party::tidy_up>(*this);
  core_.idle_jobs().add(tidying_);
}

void party::count_end(std::error_code why) noexcept {
  locals_.counts.count_outcome(why);
  if (traffic_) {
    locals_.counts.on_end(core_.home().now() - started_at_);
  }
}

void party::tidy_up() noexcept {
  const std::shared_ptr<party> last = std::move(self_);
  traffic_.reset();
  core_.release();
}

session_error party::fault_of(errc code, std::size_t role, const std::string& what_it_did) const {
  return killed_by(protocol().name, protocol().roles[role], code, what_it_did);
}

void party::blame(errc code, std::size_t role, const std::string& what_it_did) {
  kill(fault_of(code, role, what_it_did));
}

void party::blame_peer(errc code, stream& peer, const std::string& what_it_did) {
  on_failed(peer, fault_of(code, peer.roles.front(), what_it_did), false);
}

void party::blame_self(errc code, const std::string& what_it_did) {
  fail_own(fault_of(code, locals_.named.front(), what_it_did));
}

session_error party::node_stopped() const {
  return fault_of(errc::stopped, locals_.named.front(), "had its node shut down");
}

void party::on_node_stopping() { fail_own(node_stopped()); }

void party::prepare_for_stop() { crash_roles(node_stopped()) ? pump() : on_node_stopping(); }

void party::time_out(const std::string& status, int times) {
  blame_self(errc::timeout, "timed out after " + readable(times * core_.settings().setup_timeout) +
                                " of set-up, waiting for " + status);
}

void party::fail_for(const tcp::config_error& wrong) {
  if (survivor_) {
    blame_self(errc::handshake_failed,
               std::string{"is not configured for this session: "} + wrong.what());
    return;
  }
  if (requester_ && !traffic_) {
    std::exchange(requester_, nullptr)->fail(std::make_exception_ptr(wrong));
  }
  blame_self(errc::handshake_failed, "is not configured for this session");
}

bool party::crash_roles(const session_error& why) {
  if (!running() || !protocol().may_all_crash(locals_.roles)) {
    return false;
  }
  for (const std::size_t role : locals_.roles) {
    traffic_->opened().crashes()->crash(role, why);
  }
  return true;
}

void party::fail_own(const session_error& why) {
  if (crash_roles(why)) {
    (void)traffic_->exchange();
  }
  withdraw_from(why);
}

void party::withdraw_from(const session_error& why) {
  if (over()) {
    return; // The party may have outlived its node, which owns `locals_`.
  }
  protocol().may_all_crash(locals_.roles)
      ? end_early(causes::left(protocol().kind, locals_.named.front(), why), frame_type::resign,
                  &why)
      : kill(why);
}

void party::kill(const session_error& why) { end_early(why, frame_type::kill, nullptr); }

kill_frame party::kill_frame_for(const session_error& cause) const {
  return as_kill_frame(cause, core_.settings().share_exception_text);
}

void party::end_early(const session_error& why, frame_type type, const session_error* to_peers) {
  if (over()) {
    return;
  }
  if (traffic_) {
    traffic_->kill(why);
  }
  const session_error cause = traffic_ && traffic_->cause() != nullptr ? *traffic_->cause() : why;
  const session_error* const of_role =
      survivor_ && type == frame_type::resign
          ? traffic_->opened().crashes()->fate_of(locals_.roles.front())
          : nullptr;
  count_end((of_role != nullptr ? *of_role : cause).code());
  const kill_frame told = kill_frame_for(to_peers != nullptr ? *to_peers : cause);
  on_killing(cause, type);
  for (const stream* const each : streams_) {
    if (each->via && each->via->greeted()) {
      each->via->send(type, each->id, told);
    }
  }
  if (requester_ && traffic_) {
    hand_over();
  } else if (requester_) {
    std::exchange(requester_, nullptr)->fail(std::make_exception_ptr(cause));
  }
  retire();
}

void party::retire() {
  leave();
  traffic_.reset();
  release_later(core_.home(), std::move(self_));
}

void party::leave() {
  phase_ = phase::over;
  if (survivor_) [[unlikely]] {
    survivor_->retire();
  }
  callers_deadline_.cancel();
  for (stream* const each : streams_) {
    each->close();
  }
  placed_ = placement{};
  requester_.reset();
  unlink();
  on_retired();
}

} // namespace colloquy::detail
