// How invitations are paired with seats, and how seats are promised and given back.

#include "accept_queue.hpp"
#include "accept_queue_parts.hpp"

#include <node/node_core.hpp>
#include <party/party.hpp>
#include <runtime/post.hpp>
#include <runtime/recycling.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

seat::~seat() { accept_queue_->give_back(*this, used_); }

void seat::succeed(session& joined, party& by) {
  used_ = true;
  session_terms_ = by.session_terms();
  acceptor_->succeed(joined, by, shared_from_this());
  disengage();
}

void seat::fail(std::exception_ptr error) {
  used_ = true;
  acceptor_->fail(std::move(error), shared_from_this());
}

acceptor* waiting_line::next_acceptor(std::span<const std::size_t> roles) noexcept {
  acceptor::listing* chosen = roles.empty() ? nullptr : acceptors.first();
  while (chosen != nullptr && !std::ranges::is_permutation(chosen->of->cast().roles, roles)) {
    chosen = acceptors.after(*chosen);
  }
  chosen = chosen != nullptr ? chosen : acceptors.first();
  if (chosen == nullptr) {
    return nullptr;
  }
  chosen->unlink();
  acceptors.push_back(*chosen);
  return chosen->of;
}

void accept_queue::add(const std::shared_ptr<acceptor>& added) {
  const manifest& protocol = *added->cast().protocol;
  change now{*this};
  added->place_ = acceptors_.insert(acceptors_.end(), added);
  if (draining_) {
    close(*added, acceptor::state::draining, no_more_sessions(), now);
    return;
  }
  ever_awaited_.insert({protocol.fingerprint, version_of(protocol)});
  for (const std::size_t role : added->cast().roles) {
    auto& [key, line] =
        *lines_.try_emplace({protocol.name, protocol.roles[role], version_of(protocol)}).first;
    line.key = &key;
    if (!std::exchange(line.awaited, true)) {
      unawaited_ -= line.length;
      line.number = ++lines_awaited_;
    }
    line.version = &protocol;
    line.servers += added->serves_ ? 1U : 0U;
    added->listings_.push_back({{}, added.get(), &line});
  }
  // Invitations of other versions choose before any of them gets a seat. An `accept` is open only
  // until then, so a busy one would otherwise never be on offer.
  list(*added, false);
  offer_versions(*added, now);
  offer_seats(*added, now);
}

std::shared_ptr<seat> accept_queue::claim_seat(acceptor& of, change& now) {
  auto claimed = make_recycled<seat>(std::shared_ptr<accept_queue>{group_.shared_from_this(), this},
                                     of.shared_from_this());
  of.claimed_.push_back(*claimed);
  if (--of.free_ == 0) {
    unlist(of);
    recall(of, now);
  }
  return claimed;
}

void accept_queue::offer_seats(acceptor& of, change& now) {
  while (of.free_ > 0) {
    invitation* oldest = nullptr;
    const auto consider = [&](invitation* first) {
      if (first != nullptr && (oldest == nullptr || first->arrival_ < oldest->arrival_)) {
        oldest = first;
      }
    };
    for (const acceptor::listing& each : of.listings_) {
      consider(each.line->waiting.first());
      if (choosers_ > 0) {
        for_each_version(*each.line->key, [&](waiting_line& other) {
          consider(&other != each.line ? first_to_suit(other, each.line->key->version) : nullptr);
        });
      }
    }
    if (oldest == nullptr) {
      break;
    }
    dismiss(*oldest, {queue_answer::kind::seated, claim_seat(of, now)}, now);
  }
}

void accept_queue::list(acceptor& of, bool first_in_line) noexcept {
  for (acceptor::listing& each : of.listings_) {
    if (first_in_line && each.linked()) {
      each.unlink();
    }
    if (!each.linked()) {
      first_in_line ? each.line->acceptors.push_front(each) : each.line->acceptors.push_back(each);
    }
  }
}

void accept_queue::unlist(acceptor& of) noexcept {
  for (acceptor::listing& each : of.listings_) {
    if (each.linked()) {
      each.unlink();
    }
  }
}

// Each inviter may always have one invitation waiting, so that it hears when there is room again.
// From then on it has a share of the line, and those who are over theirs make room as their
// invitations are seated.
bool accept_queue::has_room(const waiting_line& line, const inviter& by, const choice_ref& chosen) {
  std::size_t crowd = line.awaited ? line.length : unawaited_;
  // The lines of versions that wait for another's seats share one limit for the role.
  if (!line.awaited && !suited_versions(chosen).empty()) {
    crowd = 0;
    for_each_version(*line.key,
                     [&](const waiting_line& each) { crowd += each.awaited ? 0 : each.length; });
  }
  return by.waiting_ == 0 || (crowd < limit_ && by.waiting_ < limit_ / line.inviters);
}

queue_answer accept_queue::enter(invitation& asking, const line_key& wanted,
                                 std::span<const std::size_t> roles, inviter* by) {
  change now{*this};
  if (draining_) {
    return {queue_answer::kind::draining};
  }
  auto found = lines_.find(wanted);
  const bool awaited = found != lines_.end() && found->second.awaited;
  if (acceptor* const chosen = awaited ? found->second.next_acceptor(roles) : nullptr) {
    return {queue_answer::kind::seated, claim_seat(*chosen, now)};
  }
  if (!awaited || found->second.servers == 0) {
    if (newest_open_beside(wanted) > chosen_as_of(asking.chosen_)) {
      return {queue_answer::kind::differs, nullptr, nullptr, offer_for(wanted)};
    }
    for (const std::uint64_t version : suited_versions(asking.chosen_)) {
      if (acceptor* const chosen =
              lines_.at({wanted.protocol, wanted.role, version}).next_acceptor(roles)) {
        return {queue_answer::kind::seated, claim_seat(*chosen, now)};
      }
    }
  }
  if (by != nullptr && found != lines_.end() && !has_room(found->second, *by, asking.chosen_)) {
    return {queue_answer::kind::crowded};
  }

  auto& [key, line] = *lines_.try_emplace(wanted).first;
  line.key = &key;
  line.waiting.push_back(asking);
  ++line.length;
  unawaited_ += awaited ? 0 : 1;
  choosers_ += asking.chosen_ ? 1U : 0U;
  if (by != nullptr && by->waiting_++ == 0) {
    ++line.inviters;
  }
  asking.line_ = &line;
  asking.by_ = by;
  asking.arrival_ = ++arrivals_;
  const manifest* const accepted = awaited || asking.chosen_ || acceptors_.empty()
                                       ? nullptr
                                       : acceptors_.front()->cast().protocol;
  return {queue_answer::kind::waits, nullptr,
          accepted != nullptr && accepted->name != wanted.protocol ? accepted : nullptr};
}

void accept_queue::leave(invitation& waiting) {
  const std::scoped_lock lock{mutex_};
  if (waiting.linked()) {
    remove(waiting);
  }
}

void accept_queue::remove(invitation& waiting) {
  waiting_line& line = *waiting.line_;
  waiting.unlink();
  --line.length;
  choosers_ -= waiting.chosen_ ? 1U : 0U;
  if (waiting.by_ != nullptr && --waiting.by_->waiting_ == 0) {
    --line.inviters;
  }
  unawaited_ -= line.awaited ? 0 : 1;
  if (!line.awaited && line.length == 0) {
    lines_.erase(lines_.find(*line.key));
  }
}

void accept_queue::dismiss(invitation& waiting, queue_answer answer, change& now) {
  remove(waiting);
  now.afterwards([told = waiting.shared_from_this(), answer = std::move(answer)]() mutable {
    worker& home = told->core.home();
    post(home, [told = std::move(told), answer = std::move(answer)]() mutable {
      told->on_late_answer(std::move(answer));
    });
  });
}

void accept_queue::give_back(seat& claimed, bool used) {
  acceptor& of = *claimed.owner();
  change now{*this};
  claimed.unlink();
  if (used && !of.serves_) {
    of.why_closed_ = nullptr;
    of.state_ = acceptor::state::withdrawn;
  }
  ++of.free_;
  if (of.state_ != acceptor::state::open) {
    end_if_idle(of, now);
    return;
  }
  // An inviter that has been told to regroup must meet the same acceptor again.
  list(of, !used);
  if (!of.serves_) {
    offer_versions(of, now);
  }
  offer_seats(of, now);
}

std::size_t accept_queue::promise(acceptor& of, promise_of_seats& made, bool again) {
  const std::scoped_lock lock{mutex_};
  // Promised seats are claimed out of turn, so no other acceptor may be waiting for the same
  // invitations.
  const bool alone = std::ranges::all_of(of.listings_, [](const acceptor::listing& each) {
    return each.line->acceptors.first() == &each && each.line->acceptors.after(each) == nullptr;
  });
  if (!of.serves_ || of.state_ != acceptor::state::open || !alone || (again && !made.linked())) {
    return 0;
  }
  if (!again) {
    of.standing_.push_back(made);
    ++of.promises_;
  }
  return of.free_;
}

std::shared_ptr<seat> accept_queue::claim(acceptor& of) {
  change now{*this};
  return of.state_ <= acceptor::state::draining && of.free_ > 0 ? claim_seat(of, now) : nullptr;
}

void accept_queue::release(acceptor& of, promise_of_seats& made) {
  change now{*this};
  if (made.linked()) {
    made.unlink();
  }
  --of.promises_;
  end_if_idle(of, now);
}

void accept_queue::recall(acceptor& of, change& now) {
  while (promise_of_seats* const each = of.standing_.pop_front()) {
    now.afterwards([made = each->shared_from_this()]() mutable {
      worker& home = made->home;
      post(home, [made = std::move(made)] { made->on_recall(); });
    });
  }
}

} // namespace colloquy::detail
