#include "dialler.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <party/refusals.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

dialler::dialler(node_core& core, const manifest& protocol, bind_frame bound,
                 const std::string& setting, bool links)
    : replicas_{core, protocol, std::move(bound), setting, *this}, links_{links} {}

std::string dialler::status(const call& waiting) const {
  const std::string& role = replicas_.binding.role;
  if (const replica* const asked = waiting.through(); asked != nullptr && asked->confirmed()) {
    return role + " at " + asked->where.label() + ": " + refusals::no_seat(replicas_.protocol);
  }
  return role + " " + replicas_.status();
}

dial_failure dialler::unreachable() const {
  return {dial_failure::kind::refused, errc::disconnected,
          "cannot be reached " + replicas_.status()};
}

void dialler::ask(call& asking, bool again) {
  replica::detach(asking);
  const bind_frame& bound = replicas_.binding;
  if (replicas_.book().setting().empty()) {
    asking.on_dial_failure({dial_failure::kind::own_config, errc::handshake_failed,
                            no_address(replicas_.core.settings(), replicas_.protocol,
                                       bound.parties[bound.receiver].front())
                                .what()});
    return;
  }
  if (!again && !has_calls()) {
    replicas_.clear_failures_if_stuck();
  } else if (asking.impatient && replicas_.refusal() == nullptr && replicas_.unreachable()) {
    asking.on_dial_failure(unreachable());
    return;
  }
  any_impatient_ = any_impatient_ || asking.impatient;
  if (again) {
    blocked_.push_front(asking);
    asking.on_blocked();
  } else {
    fresh_.push_back(asking);
  }
  on_change();
}

void dialler::end(call& asking) {
  const bool used_a_replica = asking.through() != nullptr;
  replica::detach(asking);
  if (used_a_replica) {
    on_change();
  }
}

void dialler::call_back(call& queued) {
  queued.on_called_back();
  replica::detach(queued);
  any_impatient_ = any_impatient_ || queued.impatient;
  blocked_.push_back(queued);
}

void dialler::prepare() { replicas_.wake(); }

replica* dialler::replica_for(const call& link) const noexcept {
  for (const std::shared_ptr<replica>& each : replicas_.all()) {
    if (each->confirmed() && (!link.node || link.node == each->wire().peer_accepts().node)) {
      return each.get();
    }
  }
  return nullptr;
}

void dialler::on_change() {
  if (!(has_calls() || replicas_.has_retired) || !replicas_.core.running() ||
      std::exchange(advancing_, true)) {
    return;
  }
  if (has_calls()) {
    replicas_.wake();
    give_turns();
  }
  if (has_calls()) {
    judge_waiting();
  }
  if (replicas_.has_retired) {
    replicas_.sweep(links_);
  }
  advancing_ = false;
}

void dialler::judge_waiting() {
  if (const dial_failure* const refusal = replicas_.refusal()) {
    on_dial_failure(*refusal);
    return;
  }
  if (replicas_.unreachable()) {
    replicas_.book().refresh();
    if (std::exchange(any_impatient_, false)) {
      const dial_failure why = unreachable();
      for_each_call([&](call& each) {
        if (each.impatient) {
          each.unlink();
          each.on_dial_failure(why);
        }
      });
    }
  }
  // One replica that never answers must not hide that the others are full.
  const bool blocked =
      !replicas_.settling(links_) || std::ranges::any_of(replicas_.all(), [](const auto& each) {
        return each->ready() && !each->has_room();
      });
  while (call* const waiting = blocked ? fresh_.pop_front() : nullptr) {
    blocked_.push_back(*waiting);
    waiting->on_blocked();
  }
}

// A link that knows its node has no use for another replica's version.
void dialler::on_dial_failure(const dial_failure& why) {
  for_each_call([&](call& waiting) {
    if (!waiting.node || why.is != dial_failure::kind::version_1) {
      waiting.unlink();
      waiting.on_dial_failure(why);
    }
  });
}

void dialler::on_unread(call& sent) {
  any_impatient_ = any_impatient_ || sent.impatient;
  blocked_.push_back(sent);
  sent.on_peer_leaving();
}

std::shared_ptr<dialler> dialler_table::to(const manifest& protocol, stream::relation calls,
                                           bind_frame bound, const std::string& setting) {
  std::erase_if(known_, [](const auto& each) { return each.second.expired(); });
  std::weak_ptr<dialler>& known = known_[{&protocol, bound.parties, bound.parents, bound.sender,
                                          bound.receiver, bound.role, setting}];
  std::shared_ptr<dialler> found = known.lock();
  if (!found) {
    const auto make =
        calls == stream::relation::link ? &make_link_dialler : &make_invitation_dialler;
    known = found = make(core_, protocol, std::move(bound), setting);
  }
  return found;
}

} // namespace colloquy::detail
