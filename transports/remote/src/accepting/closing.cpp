// How an acceptor leaves the accept queue.
//
// It is first *closed*: it gets no more invitations, and its promises are recalled. It is *over*
// once all its seats have come back and, if the node drains, all its promises have been released.

#include "accept_queue_parts.hpp"

#include <algorithm>
#include <exception>
#include <utility>

namespace colloquy::detail {

std::exception_ptr no_more_sessions() {
  return std::make_exception_ptr(
      session_error{errc::stopped, "", "the node takes no more sessions"});
}

void accept_queue::withdraw(acceptor& leaving, const session_error& why) {
  change now{*this};
  for (seat* each = leaving.claimed_.first(); each != nullptr;
       each = leaving.claimed_.after(*each)) {
    // A seat that is being destroyed is still listed, because its destructor waits for the lock.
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
