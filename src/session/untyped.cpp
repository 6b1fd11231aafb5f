// The steps of an endpoint whose state is known only at run time. Each looks its move up in the
// automaton, waits with `probing`, and then does to the ring what a typed step does.

#include "causes.hpp"
#include "probing.hpp"

#include <colloquy/session/crash_steps.hpp>
#include <colloquy/session/source.hpp>
#include <colloquy/session/strands.hpp>
#include <colloquy/session/untyped.hpp>
#include <runtime/this_thread.hpp>
#include <support/user_text.hpp>

#include <stdexcept>

namespace colloquy::detail {

port& untyped_endpoint::own() const {
  if (owned_.get() == nullptr) {
    throw_reused(kind_.name, kind_.protocol.roles[role_]);
  }
  return *owned_.get();
}

void untyped_endpoint::go_to(std::size_t state) noexcept {
  state_ = state;
  if (where().must(direction::join)) {
    owned_.get()->phase.store(port::ended);
  }
}

void untyped_endpoint::raise() { owned_.release()->raise(); }

void untyped_endpoint::violate(const text& attempt) {
  const session_error violation = killed_by(
      kind_.name, kind_.protocol.roles[role_], errc::protocol_violation,
      say("broke the protocol: it tried to ", attempt, " when it had to ", where().duty()).view());
  own().kill(violation);
  if (fiber* const runner = running_fiber(); runner != nullptr) {
    runner->stops.told_of(violation);
    // The role is over, whatever ended it first; and the task may watch the endpoint that it split.
    own().owner().visit_ports_of(role_, [&](const port& each) { runner->stops.told_of(each); });
  }
  owned_.reset(nullptr);
  throw session_error{violation};
}

void untyped_endpoint::fail(errc code, const std::string& deed) noexcept {
  if (port* const alive = owned_.get()) {
    alive->kill(killed_by(kind_.name, kind_.protocol.roles[role_], code, printable(deed)));
    // The endpoint keeps its port, because another task may be in a step on it. So a task that has
    // it as a parameter goes on watching it. Start that watch now, for `acknowledge` to end.
    if (fiber* const runner = running_fiber(); runner != nullptr) {
      runner->stops.watch_parameters();
    }
    alive->acknowledge();
  }
}

const move* untyped_endpoint::find_send(std::size_t label, std::size_t peer) const noexcept {
  const move* found = nullptr;
  for (const move& each : where().moves()) {
    if (each.act.way == direction::send && each.act.label == label &&
        (peer == none || each.act.peer == peer) && std::exchange(found, &each) != nullptr) {
      return nullptr;
    }
  }
  return found;
}

task<> untyped_endpoint::send(std::size_t label, std::size_t peer,
                              std::function<void(void*, bool)> build) {
  session& owner = own().owner();
  const move* step = find_send(label, peer);
  if (step == nullptr) {
    violate(say("send ", label_name(kind_.protocol.labels, label)));
  }
  while (step != nullptr) {
    slot*& cursor = owner.cursor(session::cursor_offset(kind_.protocol, step->lane));
    const wait_code room = waits::room_to(step->act.peer);
    const auto dropped = [&] {
      return kind_.protocol.may_crash(step->act.peer) && has_crashed(owner, step->act.peer);
    };
    const bool alive = co_await probing{own(), room, [&](session&) noexcept {
                                          return dropped() || cursor->tag.load() == slot::empty
                                                     ? waits::nothing
                                                     : room;
                                        }};
    if (!alive) {
      raise();
    }
    const position next{kind_.protocol, role_, step->target};
    const move* const follower = next.sends_implicitly() ? next.moves().data() : nullptr;
    slot* const filled = dropped() ? nullptr : cursor;
    if (filled != nullptr) {
      // An announcement is empty, so there is nothing to build.
      if (step->act.label == label) {
        build(filled->payload(kind_.payloads[label].alignment),
              follower == nullptr || follower->act.label != label);
      }
      cursor = filled->next();
    }
    if (filled == nullptr || owner.crashes() != nullptr) {
      send_unless_crashed(owner, *step, filled);
    } else {
      owner.signal(owner.solo(), *filled, slot::tag_of(step->act.label),
                   owner.port_of(step->act.peer), waits::message_from(role_));
    }
    go_to(step->target);
    step = follower;
  }
}

task<> untyped_endpoint::receive(std::function<void(std::size_t, std::size_t, void*)> read) {
  session& owner = own().owner();
  if (!where().receives()) {
    violate(say("receive"));
  }
  router route{state_};
  const bool alive =
      co_await probing{own(), waits::message_from(where().moves()[0].act.peer),
                       [&](session& each) noexcept { return route.probe(each, role_); }};
  if (!alive) {
    raise();
  }
  const move& arrived = route.found(owner, role_);
  if (arrived.act.crash) {
    session_error cause = receive_crash(owner, arrived);
    go_to(arrived.target);
    read(arrived.act.label, arrived.act.peer, &cause);
    co_return;
  }
  slot*& cursor = owner.cursor(session::cursor_offset(kind_.protocol, arrived.lane));
  if (!session::claim_payload(owner.solo(), *cursor)) {
    raise();
  }
  slot& full = *std::exchange(cursor, cursor->next());
  const payload_type& type = kind_.payloads[arrived.act.label];
  go_to(arrived.target);
  std::exception_ptr failure;
  try {
    read(arrived.act.label, arrived.act.peer, full.payload(type.alignment));
  } catch (...) {
    failure = std::current_exception();
  }
  if (type.destroy != nullptr) {
    type.destroy(full.payload(type.alignment));
  }
  owner.signal(owner.solo(), full, slot::empty, owner.port_of(arrived.act.peer),
               waits::room_to(role_));
  if (failure) {
    std::rethrow_exception(failure);
  }
}

std::vector<untyped_endpoint> untyped_endpoint::split() {
  const port& whole = own();
  if (!where().must(direction::split)) {
    violate(say("split"));
  }
  std::vector<untyped_endpoint> strands;
  strands.reserve(where().moves().size());
  split_port(*owned_.release(), state_);
  for (const move& each : where().moves()) {
    strands.emplace_back(&strand_at(whole, each), each.target);
  }
  return strands;
}

untyped_endpoint untyped_endpoint::join(std::span<untyped_endpoint* const> strands) {
  if (strands.empty()) {
    throw std::invalid_argument{"join needs the strands of a par"};
  }
  std::vector<port*> ports;
  std::vector<position> ends;
  for (const untyped_endpoint* const each : strands) {
    ports.push_back(&each->own());
    ends.push_back(each->where());
  }
  require_one_session(ports);
  if (!cannot_join(ends).empty()) {
    strands[0]->violate(say("join strands that were not all at the end of one par"));
  }
  for (untyped_endpoint* const each : strands) {
    (void)each->owned_.release();
  }
  const std::size_t after = ends[0].moves()[0].target;
  untyped_endpoint joined{&join_ports(ports, after), after};
  joined.go_to(after);
  return joined;
}

task<> untyped_endpoint::close() {
  port& self = own();
  if (!where().ended()) {
    violate(say("close"));
  }
  const bool alive = co_await probing{self, waits::end, [&](session& owner) noexcept {
                                        self.arrive(owner);
                                        return owner.ended() ? waits::nothing : waits::end;
                                      }};
  if (!alive) {
    raise();
  }
  owned_.release()->leave(self.owner());
}

} // namespace colloquy::detail
