#include "binding.hpp"
#include "joining.hpp"

#include <accepting/version_choice.hpp>
#include <connection/tunnel.hpp>
#include <node/node_core.hpp>
#include <party/refusals.hpp>
#include <runtime/post.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {
namespace {

std::size_t roles_in(const bind_frame& bound) noexcept {
  std::size_t roles = 0;
  for (const role_set& each : bound.parties) {
    roles += each.size();
  }
  return roles;
}

std::size_t size_of(const schema_ref& wire_schema) noexcept {
  return wire_schema ? wire_schema->body.size() : 0;
}

} // namespace

/// An `open` that goes through the accept queue.
class binding::queued_open final : public invitation {
public:
  queued_open(binding& of, const open_frame& open)
      : invitation{of.core_, *of.wire_, open.stream}, owner_{of.self()}, open_{open},
        grace_{of.home} {}

  using invitation::leave;

private:
  void on_queue_answer(multiplexer& /*from*/, queue_answer answer) override {
    if (answer.is == queue_answer::kind::waits) {
      place_ = owner_->waiting_.insert(owner_->waiting_.end(), this);
      send_queued(answer.other);
    } else {
      owner_->on_queue_answer(open_, std::move(answer));
    }
  }

  // An inviter that hears `queued` gives up its seats elsewhere, or asks another replica. But a
  // seat is often about to be free, because the close of one session arrives together with the next
  // one's invitation. So `queued` is delayed for a moment.
  void send_queued(const manifest* accepted) {
    const bind_frame& bound = owner_->bound_;
    if (accepted != nullptr) {
      from_->send(
          frame_type::queued, stream_,
          queued_frame{refusals::accepts_another(bound.role, bound.protocol, *accepted), true});
    } else if (bound.parties.size() > 2 || bound.roams.value_or(false)) {
      grace_.set(std::chrono::milliseconds{1},
                 [this] { from_->send(frame_type::queued, stream_, queued_frame{"", true}); });
    }
  }

  void on_left() override {
    owner_->waiting_.erase(place_);
    grace_.cancel();
  }

  std::shared_ptr<binding> owner_;
  open_frame open_;
  recycled_list<queued_open*>::iterator place_;
  callback_timer grace_;
};

void binding::create(node_core& core, connection& from, std::uint32_t stream, bind_frame bound) {
  check_names(bound.protocol, bound.role);
  if (from.bindings >= most_on_a_connection ||
      from.bound_roles + roles_in(bound) > most_roles_on_a_connection) {
    throw excessive{"a connection may have " + std::to_string(most_on_a_connection) +
                    " bindings, with " + std::to_string(most_roles_on_a_connection) +
                    " roles in all"};
  }
  if (std::ranges::any_of(bound.parties, &role_set::empty)) {
    throw malformed{"one of its parties has no role"};
  }
  if (bound.sender >= bound.receiver || bound.receiver >= bound.parties.size()) {
    throw malformed{"its sender and its receiver are not among its parties, in that order"};
  }
  if (!is_tree(bound.parents, bound.parties.size())) {
    throw malformed{"its parties are not each invited by an earlier one"};
  }
  auto made = std::make_shared<binding>(core, from, stream, std::move(bound));
  made->self_ = made;
  ++from.bindings;
  from.bound_roles += roles_in(made->bound_);
  from.bind_stream(stream, *made);
  core.bindings().emplace(std::pair{from.serial(), stream}, made.get());
  from.send(frame_type::bound, stream);
}

binding::binding(node_core& core, connection& from, std::uint32_t stream, bind_frame bound)
    : promise_of_seats{core.home()}, core_{core}, wire_{from.shared()}, stream_{stream},
      bound_{std::move(bound)},
      line_{bound_.protocol, bound_.role, bound_.schema.value_or(bound_.fingerprint)},
      wrong_address_{refusals::wrong_address(core.settings(), from, bound_.role)},
      version_{from, bound_.fingerprint, bound_.schema}, recall_timer_{home} {
  // Past the limit, the binding works only with the node's very own version.
  if (from.bound_schema_bytes + size_of(version_.wire_schema) > most_schema_bytes_on_a_connection) {
    version_.wire_schema.reset();
  }
  from.bound_schema_bytes += size_of(version_.wire_schema);
}

void binding::on_frame(frame_type type, bytes body) {
  if (type == frame_type::open) {
    on_open(parse_frame<open_frame>(core_.scratch(), body));
  } else if (type == frame_type::attach) {
    on_attach(parse_frame<attach_frame>(core_.scratch(), body));
  } else if (type == frame_type::recall && recalls_ > 0) {
    if (--recalls_ == 0) {
      end_promise();
    }
  } else if (type == frame_type::vacancies) {
    wire_->send(frame_type::vacancies, stream_, vacancies_frame{free_seats()});
  } else if (type == frame_type::withdraw) {
    end();
  } else {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) +
                    " is not expected on a binding"};
  }
}

void binding::on_open(const open_frame& open) {
  wire_->require_new(open.stream);
  if (open.early && bound_.parties.size() != 2) {
    throw malformed{"only a session of two parties may start early"};
  }
  if (!wrong_address_.empty()) {
    refuse(open.stream, {refused_for::misdirected, wrong_address_});
  } else if (std::string why = open.session_terms ? objection_to_terms(*open.session_terms) : "";
             !why.empty()) {
    refuse(open.stream, {refused_for::limit, std::move(why)});
  } else if (!open.early) {
    wait_for_seat(open);
  } else if (std::shared_ptr<seat> claimed =
                 promised_ ? core_.group().accept_queue().claim(*promised_) : nullptr) {
    seat_session(open, std::move(claimed));
  } else {
    decline(open.stream, {declined::no_room});
  }
}

void binding::on_queue_answer(const open_frame& open, queue_answer answer) {
  switch (answer.is) {
  case queue_answer::kind::seated: seat_session(open, std::move(answer.claimed)); break;
  case queue_answer::kind::differs:
    if (const std::optional<rejection> why = choose(answer.versions)) {
      refuse(open.stream, *why);
    } else {
      wait_for_seat(open);
    }
    break;
  case queue_answer::kind::draining:
    refuse(open.stream, {refused_for::draining, refusals::draining});
    break;
  default: decline(open.stream, {declined::no_room});
  }
}

void binding::wait_for_seat(const open_frame& open) {
  make_recycled<queued_open>(*this, open)
      ->enter(line_, bound_.parties[bound_.receiver], &inviter_, chosen_);
}

std::optional<rejection> binding::choose(const version_offer& offer) {
  std::variant<choice_ref, rejection> made =
      choose_versions(offer, version_, [&](const manifest& each) { return judge_version(each); });
  if (rejection* const why = std::get_if<rejection>(&made)) {
    return std::move(*why);
  }
  chosen_ = std::get<choice_ref>(made);
  return std::nullopt;
}

std::size_t binding::free_seats() {
  while (true) {
    const std::variant<std::size_t, version_offer> answer =
        core_.group().accept_queue().free_seats(line_, chosen_);
    if (const std::size_t* const seats = std::get_if<std::size_t>(&answer)) {
      return *seats;
    }
    if (choose(std::get<version_offer>(answer))) {
      return 0;
    }
  }
}

std::optional<rejection> binding::judge_version(const manifest& own) const {
  return version_.objection(core_, *wire_, own, bound_.parties[bound_.receiver],
                            bound_.parties[bound_.sender], bound_.parties.size() - 2);
}

void binding::seat_session(const open_frame& open, std::shared_ptr<seat> claimed) {
  role_group& locals = core_.role_groups().of(claimed->cast());
  if (judged_ != &locals && !make_plan(open.stream, locals)) {
    return;
  }
  std::shared_ptr<void> listening_lease =
      plan_->linked_to ? core_.group().keep_listening() : nullptr;
  if (plan_->linked_to && !listening_lease) {
    refuse(open.stream, {refused_for::draining, refusals::draining});
    return;
  }
  if (std::string why = claimed->owner()->objection(
          *wire_->peer().who, open.session_terms ? open.session_terms->metadata : no_metadata());
      !why.empty()) {
    refuse(open.stream, {refused_for::admit, std::move(why)});
    return;
  }
  joining::accept(core_, std::move(claimed), locals, plan_,
                  {self(), *wire_, open, std::move(listening_lease)});
}

bool binding::make_plan(std::uint32_t stream, const role_group& locals) {
  const manifest& protocol = locals.protocol;
  const std::size_t roles = roles_in(bound_);
  if (roles != protocol.roles.size() || !well_formed(bound_.parties, roles)) {
    refuse(stream, {refused_for::misdirected, refusals::invalid_parties});
  } else if (const std::optional<rejection> objection = judge_version(protocol)) {
    refuse(stream, *objection);
  } else if (std::ranges::find_first_of(locals.roles, bound_.parties.front()) !=
             locals.roles.end()) {
    refuse(stream, {refused_for::misdirected, refusals::played_twice(bound_.role)});
  } else if (!std::ranges::is_permutation(locals.roles, bound_.parties[bound_.receiver])) {
    decline(stream, {declined::regroup, "", "", locals.roles});
  } else if (auto made = std::make_shared<plan>(core_, protocol, bound_.parties, bound_.parents,
                                                bound_.receiver);
             made->neighbours.front().party != bound_.sender) {
    refuse(stream, {refused_for::misdirected, refusals::invalid_parties});
  } else {
    judged_ = &locals;
    plan_ = std::move(made);
    return true;
  }
  return false;
}

void binding::refuse(std::uint32_t stream, const rejection& why) {
  why.record(core_, *wire_);
  decline(stream, why.as_decline());
}

void binding::decline(std::uint32_t stream, const decline_frame& answer) {
  wire_->send(frame_type::decline, stream, answer);
  wire_->close_stream(stream);
}

void binding::on_attach(attach_frame attach) {
  wire_->require_new(attach.stream);
  node_core& owner = core_.group().issuer_of(attach.number);
  const std::uint32_t stream = attach.stream;
  bring_stream(core_, *wire_, stream, owner,
               [&owner, sender = bound_.sender, attach = std::move(attach)](multiplexer& from) {
                 joining::link(owner, from, sender, attach);
               });
}

std::size_t binding::promise_seats(const std::shared_ptr<acceptor>& of) {
  if (!wire_ || recalls_ > 0 || bound_.parties.size() != 2) {
    return 0;
  }
  if (promised_ != of) {
    end_promise();
  }
  const std::size_t seats = core_.group().accept_queue().promise(*of, *this, promised_ != nullptr);
  if (seats > 0 && !promised_) {
    promised_ = of;
  }
  return seats;
}

void binding::on_recall() {
  if (promised_) {
    ++recalls_;
    wire_->send(frame_type::recall, stream_);
    recall_timer_.set(core_.settings().linger, [this] { end_promise(); });
  }
}

void binding::end_promise() {
  recall_timer_.cancel();
  if (const std::shared_ptr<acceptor> of = std::exchange(promised_, nullptr)) {
    core_.group().accept_queue().release(*of, *this);
  }
}

void binding::withdraw() {
  wire_->send(frame_type::withdraw, stream_);
  end();
}

void binding::on_lost(const connection_loss& /*why*/) { end(); }

void binding::end() {
  while (!waiting_.empty()) {
    waiting_.front()->leave();
  }
  end_promise();
  core_.bindings().erase({wire_->serial(), stream_});
  --wire_->bindings;
  wire_->bound_schema_bytes -= size_of(version_.wire_schema);
  wire_->bound_roles -= roles_in(bound_);
  std::exchange(wire_, nullptr)->close_stream(stream_);
  judged_ = nullptr;
  release_later(home, std::move(plan_));
  release_later(home, std::move(self_));
}

} // namespace colloquy::detail
