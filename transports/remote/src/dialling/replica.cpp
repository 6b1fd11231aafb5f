#include "replica.hpp"
#include "replica_set.hpp"

#include <node/jitter.hpp>
#include <node/node_core.hpp>
#include <party/peer_version.hpp>
#include <party/refusals.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr duration shortest_back_off = std::chrono::milliseconds{10};
constexpr duration longest_back_off = std::chrono::milliseconds{500};
// Each try costs a session a round trip, and the peer a line in its log.
constexpr duration shortest_back_off_after_refusal = std::chrono::milliseconds{500};
constexpr duration longest_back_off_after_refusal = std::chrono::seconds{8};

} // namespace

replica::replica(replica_set& of, destination at)
    : where{std::move(at)}, set_{of}, retry_{of.core.home()} {}

void replica::wake() {
  if (!wire_ && !backing_off_ && !retired_ && set_.core.running()) {
    attach(set_.core.connections().to(where));
  }
}

void replica::dial_apart() {
  retire();
  attach(set_.core.connections().dial(where));
  wire_->end_when_idle();
}

void replica::attach(std::shared_ptr<connection> to) {
  wire_ = std::move(to);
  attached_at_ = set_.core.home().now();
  stream_ = wire_->open_stream(*this);
  if (wire_->greeted()) {
    bind();
  }
}

void replica::retire() noexcept {
  retired_ = true;
  retry_.cancel();
  set_.has_retired = true;
}

void replica::give_up() {
  retire();
  if (wire_) {
    set_.core.connections().give_up(*wire_);
  }
}

replica& replica::successor() {
  give_up();
  replica& next = set_.add(where);
  next.was_up_ = was_up_;
  next.back_off_ = back_off_;
  return next;
}

bool replica::skip_back_off() {
  if (wire_ || retired_ || refusal_ || !backing_off_) {
    return false;
  }
  retry_.cancel();
  backing_off_ = false;
  wake();
  return true;
}

void replica::clear_failures() noexcept {
  trouble_.clear();
  refusal_.reset();
  retry_.cancel();
  failed_ = backing_off_ = false;
  back_off_ = {};
}

void replica::release() {
  if (stage_ != stage::unbound) {
    wire_->send(frame_type::withdraw, stream_);
  }
  unbind();
}

void replica::bind() {
  silent_ = false;
  const std::string distrust =
      refusals::distrust(*wire_, set_.protocol, set_.binding.parties[set_.binding.receiver]);
  if (wire_->peer_accepts().version == 1) {
    unbind();
    if (!retired_) {
      set_.user.on_dial_failure({dial_failure::kind::version_1});
    }
  } else if (!distrust.empty()) {
    set_.core.connections().give_up(*wire_); // A new one may be shown a new certificate.
    unbind();
    refuse({dial_failure::kind::refused, errc::handshake_failed,
            "at " + where.label() + " is not trusted: " + distrust},
           distrust, recovery_sign::binding);
  } else {
    bind_frame bound = set_.binding;
    bound.schema = introduce_own(*wire_, set_.protocol, 0);
    if (set_.has_replicas() || set_.book().has_names()) {
      bound.roams = true;
    }
    send(frame_type::bind, bound);
    stage_ = stage::asked;
    window_ = awaited_ == recovery_sign::seat ? 1 : widest_window;
    trouble_.clear();
    failed_ = false;
  }
}

void replica::unbind() {
  stage_ = stage::unbound;
  asked_for_vacancies_ = false;
  seats_ = 0;
  if (wire_) {
    std::exchange(wire_, nullptr)->close_stream(stream_);
  }
}

void replica::invite(call& next) {
  // An invitation that is lost can be sent again, but an early session cannot.
  const bool promised = unanswered_ < seats_ && !wire_->doubtful();
  ++unanswered_; // Counted first, because the call may end while it sends.
  ++load_;
  next.unanswered_ = true;
  next.through_ = this;
  sent_.push_back(next);
  if (!next.on_turn_to_call(promised)) {
    detach(next);
  } else if (promised && unanswered_ == 1) {
    set_.core.world().on_call();
  }
}

void replica::keep_informed(call& linked) noexcept {
  ++load_;
  linked.through_ = this;
  links_.push_back(linked);
  back_off_ = {};
}

void replica::detach(call& asking) noexcept {
  if (asking.linked()) {
    asking.unlink();
  }
  if (replica* const used = std::exchange(asking.through_, nullptr)) {
    --used->load_;
    used->unanswered_ -= std::exchange(asking.unanswered_, false) ? 1U : 0U;
    used->queued_ -= std::exchange(asking.queued_, false) ? 1U : 0U;
  }
}

call& replica::queued_call(std::size_t index) noexcept {
  call* each = sent_.first();
  while (!each->queued_ || index-- > 0) {
    each = sent_.after(*each);
  }
  return *each;
}

void replica::on_queued(call& asking, bool waits) noexcept {
  queued_ -= std::exchange(asking.queued_, waits) ? 1U : 0U;
  queued_ += waits ? 1U : 0U;
  full = full || waits;
}

void replica::ask_for_vacancies() {
  if (!std::exchange(asked_for_vacancies_, true)) {
    wire_->send(frame_type::vacancies, stream_);
  }
}

void replica::on_seated(call& answered, std::size_t seats) {
  set_.core.world().on_answer();
  answered.unlink();
  answered.unanswered_ = false;
  --unanswered_;
  if (std::exchange(answered.queued_, false)) [[unlikely]] {
    --queued_;
  } else if (queued_ == 0) {
    full = false;
  }
  seats_ = stage_ != stage::unbound ? seats : 0;
  window_ = std::min(window_ + 1, widest_window);
  if (back_off_ != duration::zero() && !backing_off_ && !retired_) {
    clear_failures();
  }
  if (awaited_ != recovery_sign::none && !backing_off_) [[unlikely]] {
    note_up();
  }
}

void replica::on_no_room(bool early) noexcept {
  seats_ = 0;
  if (!early) {
    window_ = std::max<std::size_t>(unanswered_, 2) - 1;
  }
}

void replica::on_not_now(std::string reason) { on_trouble(std::move(reason), true); }

// A new connection may show a new certificate, or lead through a balancer to another node.
void replica::on_refused(const std::string& reason) {
  if (!retired_) {
    successor().refuse({dial_failure::kind::refused, errc::handshake_failed,
                        "at " + where.label() + " could not join: " + reason},
                       reason, recovery_sign::seat);
  }
}

void replica::refuse(dial_failure why, std::string reason, recovery_sign back) {
  if (retired_) {
    return;
  }
  refusal_ = std::move(why);
  trouble_ = std::move(reason);
  failed_ = true;
  // A lone replica's refusal is its callers' error.
  if (set_.has_replicas()) {
    awaited_ = back;
    set_.core.group().replica_log().note_down(set_.binding.role + " at " + where.label(), trouble_);
  }
  back_off_ = std::max(back_off_, shortest_back_off_after_refusal);
  back_off(longest_back_off_after_refusal);
}

void replica::on_trouble(std::string reason, bool was_working) {
  if (retired_) {
    return;
  }
  const bool first = back_off_ == duration::zero();
  trouble_ = std::move(reason);
  failed_ = failed_ || !was_working || !(first || backing_off_);
  // A lone peer may simply have finished, so that is news only if it is needed again.
  if (set_.has_replicas() || (was_up_ && failed_)) {
    awaited_ = recovery_sign::binding;
    set_.core.group().replica_log().note_down(set_.binding.role + " at " + where.label(), trouble_);
  }
  if (first) {
    set_.book().refresh();
  }
  // The back-off after a refusal was meant for a node that is now gone.
  if (refusal_) {
    refusal_.reset();
    backing_off_ = false;
    back_off_ = shortest_back_off;
  }
  back_off(longest_back_off);
}

// After the back-off one call goes ahead alone, and each that finds a seat lets one more through.
void replica::back_off(duration longest) {
  seats_ = 0;
  window_ = 1;
  if (std::exchange(backing_off_, true)) {
    return;
  }
  back_off_ = std::clamp<duration>(2 * back_off_, shortest_back_off, longest);
  retry_.set(with_jitter(back_off_, set_.core.random<1>().front()), [this] {
    backing_off_ = false;
    refusal_.reset();
    // No call would wake this replica: the other replicas serve them all, or its silence has made
    // them give up.
    if (set_.has_replicas() || silent_) {
      wake();
    }
    set_.user.on_change();
  });
}

void replica::note_up() {
  awaited_ = recovery_sign::none;
  set_.core.group().replica_log().note_up(set_.binding.role + " at " + where.label());
}

void replica::on_connected() {
  bind();
  set_.user.on_change();
}

void replica::on_draining() {
  if (!retired_) {
    replica& next = successor();
    // The back-off may be for this very drain, which a `decline` has reported first. It then counts
    // only once.
    if (backing_off_ && back_off_ == shortest_back_off) {
      next.back_off_ = {};
    }
    next.on_not_now(refusals::draining);
  }
  set_.user.on_change();
}

void replica::on_frame(frame_type type, bytes body) {
  if (type == frame_type::bound && stage_ == stage::asked) {
    stage_ = stage::confirmed;
    was_up_ = true;
    if (awaited_ == recovery_sign::binding && !retired_) {
      note_up();
    }
    set_.user.on_change();
  } else if (type == frame_type::recall) {
    seats_ = 0;
    wire_->send(frame_type::recall, stream_);
  } else if (type == frame_type::vacancies && std::exchange(asked_for_vacancies_, false)) {
    set_.user.on_vacancies(*this, parse_frame<vacancies_frame>(set_.core.scratch(), body).seats);
  } else if (type == frame_type::withdraw) {
    on_withdrawn();
  } else {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) +
                    " is not expected on a binding"};
  }
}

void replica::on_withdrawn() {
  unbind();
  on_trouble(refusals::draining, true);
  while (call* const unread = sent_.first()) {
    detach(*unread);
    set_.user.on_unread(*unread);
  }
  while (call* const link = links_.first()) {
    detach(*link);
    link->on_peer_leaving();
  }
  set_.user.on_change();
}

// The calls that have been sent hear of it on their own streams.
void replica::on_lost(const connection_loss& why) {
  const bool was_working = stage_ == stage::confirmed;
  const std::string what = "at " + where.label() + " could not join: " + why.reason;
  silent_ = stage_ == stage::unbound && why.code == errc::disconnected &&
            set_.core.home().now() - attached_at_ >= set_.core.settings().handshake_timeout / 2;
  unbind();
  if (why.code == errc::stopped) {
    set_.user.on_dial_failure(
        {dial_failure::kind::refused, why.code, what}); // This node must not dial again.
  } else if (why.own_config) {
    refuse({dial_failure::kind::own_config, why.code, set_.binding.role + " " + what}, why.reason,
           recovery_sign::binding);
  } else if (why.code != errc::disconnected) {
    refuse({dial_failure::kind::refused, why.code, what}, why.reason, recovery_sign::binding);
  } else {
    on_trouble(why.reason, was_working);
  }
  set_.user.on_change();
}

} // namespace colloquy::detail
