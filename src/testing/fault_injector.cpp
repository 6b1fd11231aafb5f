#include "fault_injector.hpp"

#include <colloquy/session/session.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {
namespace {

std::size_t first_local_role(const event_source& source) noexcept {
  std::size_t role = 0;
  while (source.states[role] == none) {
    ++role;
  }
  return role;
}

} // namespace

fault_injector::fault_injector(simulator& host, testing::trial tried,
                               std::vector<testing::crash_point>* further)
    : host_{host}, tried_{std::move(tried)}, further_{further} {}

void fault_injector::on(const event& happened) noexcept {
  if (!armed_) {
    return;
  }
  const event_source& source = happened.colloquy_source;
  switch (happened.kind) {
  case event_kind::open:
    add_crash_candidates(happened);
    count_step(source.owner->port_of(first_local_role(source)));
    break;
  case event_kind::send:
  case event_kind::receive:
    // The arrival of another process's message is no step: that process counted the send.
    if (source.states[source.role] != none) {
      count_step(source.owner->port_of(source.role));
    }
    break;
  case event_kind::crash:
    std::erase_if(crash_candidates_, [&](const crash_candidate& each) {
      return each.part == &source.owner->port_of(source.role);
    });
    break;
  case event_kind::kill:
  case event_kind::close:
    std::erase_if(crash_candidates_,
                  [&](const crash_candidate& each) { return each.session == happened.session; });
    break;
  }
}

void fault_injector::add_crash_candidates(const event& opened) {
  const event_source& source = opened.colloquy_source;
  for (std::size_t role = 0; role < opened.roles.size(); ++role) {
    if (source.states[role] != none && source.owner->kind().protocol.may_crash(role)) {
      const std::string_view name = opened.roles[role];
      simulated_worker& home = *homes_.emplace_back(&host_.active());
      home.retain();
      crash_candidates_.push_back(
          {opened.session, name, instances_[name]++, &source.owner->port_of(role), &home});
    }
  }
}

void fault_injector::count_step(port& stepped) {
  const std::size_t step = steps_++;
  if (tried_.injected != testing::fault::none && step == tried_.after_step) {
    schedule({&stepped, &host_.active(), tried_.injected});
  }
  // Two crashes after one step are offered in only one order, that of `crash_candidates_`.
  auto first_offered = crash_candidates_.begin();
  for (const testing::crash_point& planned : tried_.crashes) {
    if (planned.after_step > step) {
      first_offered = crash_candidates_.end();
    } else if (planned.after_step == step) {
      const auto victim = std::ranges::find_if(crash_candidates_, [&](const crash_candidate& each) {
        return each.name == planned.role && each.instance == planned.instance;
      });
      if (victim != crash_candidates_.end()) {
        schedule({victim->part, victim->home, testing::fault::lost_link});
        first_offered = std::max(first_offered, victim + 1);
      }
    }
  }
  for (auto each = first_offered; further_ != nullptr && each != crash_candidates_.end(); ++each) {
    if (std::ranges::count(due_, each->part, &due_fault::victim) == 0) {
      further_->push_back({std::string{each->name}, step, each->instance});
    }
  }
}

void fault_injector::schedule(const due_fault& due) {
  due.victim->retain();
  due_.push_back(due);
  host_.active().preempt();
}

void fault_injector::inject_due() noexcept {
  for (const due_fault& each : std::exchange(due_, {})) {
    const simulator::as_current entered{*each.home};
    port& victim = *each.victim;
    if (!victim.owner().claimed() && victim.cause() == nullptr) {
      host_.had_fault = true;
      (victim.owner().kind().protocol.may_crash(victim.role()) ? crashed_ : killed_) = true;
      inject(victim, each.kind);
    }
    victim.release();
  }
}

void fault_injector::inject(port& victim, testing::fault kind) {
  const auto kill_with = [&](errc code) {
    const session_kind& of = victim.owner().kind();
    victim.kill(killed_by(of.name, of.protocol.roles[victim.role()], code, "had a fault injected"));
  };
  switch (kind) {
  case testing::fault::none: break;
  case testing::fault::cancel: kill_with(errc::cancelled); break;
  case testing::fault::drop: kill_with(errc::dropped); break;
  case testing::fault::timeout: kill_with(errc::timeout); break;
  case testing::fault::lost_link: kill_with(errc::disconnected); break;
  case testing::fault::exception:
    thrown_ = std::make_exception_ptr(testing::injected_exception{"a fault was injected"});
    victim.owner().inject_exception(victim.role(), thrown_);
    victim.fail(thrown_);
    break;
  }
}

void fault_injector::disarm() noexcept {
  armed_ = false;
  crash_candidates_.clear();
  for (simulated_worker* const each : std::exchange(homes_, {})) {
    each->release();
  }
}

std::string fault_injector::unknown_victims() const {
  std::string lines;
  for (const testing::crash_point& planned : tried_.crashes) {
    if (!instances_.contains(planned.role)) {
      lines += "the trial crashes '" + printable(planned.role) +
               "', but no session had a role of that name that is marked may_crash\n";
    }
  }
  return lines;
}

} // namespace colloquy::detail
