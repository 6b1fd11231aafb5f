#include "accept_queue.hpp"

#include <node/node_core.hpp>
#include <party/party.hpp>
#include <runtime/post.hpp>
#include <runtime/recycling.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

bool same_role(const line_key& a, const line_key& b) noexcept {
  return a.protocol == b.protocol && a.role == b.role;
}

std::uint64_t as_of(const choice_ref& chosen) noexcept { return chosen ? chosen->as_of : 0; }

std::span<const std::uint64_t> suited(const choice_ref& chosen) noexcept {
  return chosen ? std::span{chosen->suited} : std::span<const std::uint64_t>{};
}

} // namespace

std::exception_ptr no_more_sessions() {
  return std::make_exception_ptr(
      session_error{errc::stopped, "", "the node takes no more sessions"});
}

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

/// Holds the lock, and then does what was put off.
class accept_queue::change {
public:
  explicit change(accept_queue& of) : lock_{of.mutex_} {}
  change(const change&) = delete;
  change& operator=(const change&) = delete;
  ~change() {
    lock_.unlock();
    for (std::function<void()>& action : actions_) {
      std::exchange(action, nullptr)();
    }
  }

  void afterwards(std::function<void()> action) { actions_.push_back(std::move(action)); }

private:
  std::unique_lock<std::mutex> lock_;
  std::vector<std::function<void()>> actions_;
};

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
  // The others choose while it is open, or a busy `accept` would never be on offer.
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

template <std::invocable<waiting_line&> Visit>
void accept_queue::for_each_version(const line_key& role, Visit visit) {
  auto next = lines_.lower_bound({role.protocol, role.role, 0});
  while (next != lines_.end() && same_role(next->first, role)) {
    visit(next++->second);
  }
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

invitation* accept_queue::first_to_suit(waiting_line& line, std::uint64_t version) noexcept {
  invitation* each = line.servers == 0 ? line.waiting.first() : nullptr;
  while (each != nullptr && std::ranges::count(suited(each->chosen_), version) == 0) {
    each = line.waiting.after(*each);
  }
  return each;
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

void accept_queue::offer_versions(const acceptor& of, change& now) {
  for (const acceptor::listing& listed : of.listings_) {
    for_each_version(*listed.line->key, [&](waiting_line& line) {
      if (line.length == 0 || line.servers > 0) {
        return;
      }
      const std::uint64_t newest = newest_open_beside(*line.key);
      const version_offer offer = newest > 0 ? offer_for(*line.key) : version_offer{};
      // The line may end with its last invitation.
      for (invitation* next = newest > 0 ? line.waiting.first() : nullptr; next != nullptr;) {
        invitation& each = *std::exchange(next, line.waiting.after(*next));
        if (newest > as_of(each.chosen_)) {
          dismiss(each, {queue_answer::kind::differs, nullptr, nullptr, offer}, now);
        }
      }
    });
  }
}

std::uint64_t accept_queue::newest_open_beside(const line_key& wanted) {
  std::uint64_t newest = 0;
  for_each_version(wanted, [&](const waiting_line& line) {
    if (line.open() && line.key->version != wanted.version) {
      newest = std::max(newest, line.number);
    }
  });
  return newest;
}

version_offer accept_queue::offer_for(const line_key& wanted) {
  version_offer offer{{}, ever_awaited_.contains(wanted.version), lines_awaited_};
  for_each_version(wanted, [&](const waiting_line& line) {
    if (line.awaited && line.key->version != wanted.version) {
      offer.all.insert(line.open() ? offer.all.begin() : offer.all.end(), line.version);
    }
  });
  return offer;
}

// One always may wait, so that its inviter hears when there is room again. From then on that
// inviter has a share, and those who are over theirs make room as their invitations are seated.
bool accept_queue::has_room(const waiting_line& line, const inviter& by, const choice_ref& chosen) {
  std::size_t crowd = line.awaited ? line.length : unawaited_;
  if (!line.awaited && !suited(chosen).empty()) { // These share one limit for the role.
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
    if (newest_open_beside(wanted) > as_of(asking.chosen_)) {
      return {queue_answer::kind::differs, nullptr, nullptr, offer_for(wanted)};
    }
    for (const std::uint64_t version : suited(asking.chosen_)) {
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

std::variant<std::size_t, version_offer> accept_queue::free_seats(const line_key& wanted,
                                                                  const choice_ref& chosen) {
  const std::scoped_lock lock{mutex_};
  const auto own = lines_.find(wanted);
  const bool served = own != lines_.end() && own->second.servers > 0;
  if (!served && newest_open_beside(wanted) > as_of(chosen)) {
    return offer_for(wanted);
  }
  std::size_t seats = 0;
  for_each_version(wanted, [&](waiting_line& line) {
    if (line.key->version == wanted.version ||
        (!served && std::ranges::count(suited(chosen), line.key->version) > 0)) {
      for (acceptor::listing* each = line.acceptors.first(); each != nullptr;
           each = line.acceptors.after(*each)) {
        seats += std::min(each->of->free_, limit_);
      }
    }
  });
  return seats;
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
  // Promised seats are taken out of turn, so no other acceptor may be waiting for the same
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

void accept_queue::withdraw(acceptor& leaving, const session_error& why) {
  change now{*this};
  for (seat* each = leaving.claimed_.first(); each != nullptr;
       each = leaving.claimed_.after(*each)) {
    // One that is being destroyed waits for the lock.
    if (std::shared_ptr<seat> claimed = each->weak_from_this().lock()) {
      now.afterwards([claimed = std::move(claimed), why] { claimed->withdraw(why); });
    }
  }
  close(leaving, acceptor::state::withdrawn, std::make_exception_ptr(why), now);
}

void accept_queue::fail(const std::function<bool(const casting&)>& chosen,
                        const tcp::config_error& why) {
  change now{*this};
  for (auto next = acceptors_.begin(); next != acceptors_.end();) {
    if (acceptor& each = **next++; chosen(each.cast())) {
      close(each, acceptor::state::withdrawn, std::make_exception_ptr(why), now);
    }
  }
}

void accept_queue::drain() {
  change now{*this};
  draining_ = true;
  for (auto next = lines_.begin(); next != lines_.end();) {
    waiting_line& line = next++->second;
    for (std::size_t left = line.length; left > 0; --left) {
      dismiss(*line.waiting.first(), {queue_answer::kind::draining}, now);
    }
  }
  for (auto next = acceptors_.begin(); next != acceptors_.end();) {
    close(**next++, acceptor::state::draining, no_more_sessions(), now);
  }
}

void accept_queue::close(acceptor& of, acceptor::state how, std::exception_ptr why, change& now) {
  if (of.state_ == acceptor::state::open) {
    of.why_closed_ = why;
    for (const acceptor::listing& each : of.listings_) {
      each.line->servers -= of.serves_ ? 1U : 0U;
    }
    unlist(of);
    recall(of, now);
    send_elsewhere(of, now);
    now.afterwards([told = of.shared_from_this(), why = std::move(why)] { told->on_closed(why); });
  }
  of.state_ = std::max(of.state_, how);
  end_if_idle(of, now);
}

void accept_queue::send_elsewhere(const acceptor& closed, change& now) {
  offer_versions(closed, now);
  for (auto each = acceptors_.begin(); choosers_ > 0 && each != acceptors_.end(); ++each) {
    if (each->get() != &closed && (*each)->state_ == acceptor::state::open) {
      offer_seats(**each, now);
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

void accept_queue::end_if_idle(acceptor& of, change& now) {
  const bool keeps_promises = of.state_ == acceptor::state::draining && of.promises_ > 0;
  if (of.state_ == acceptor::state::open || of.state_ == acceptor::state::over ||
      !of.claimed_.empty() || keeps_promises) {
    return;
  }
  of.state_ = acceptor::state::over;
  now.afterwards(
      [told = std::move(*of.place_), why = std::move(of.why_closed_)] { told->on_over(why); });
  acceptors_.erase(of.place_);
}

} // namespace colloquy::detail
