// How an invitation comes to a seat of another version than its own.
//
// Comparing versions is too slow to do under the lock. So the queue answers `differs`, with a
// `version_offer`; the invitation's worker compares them, and enters the queue again with a
// `version_choice`. Each line gets a number when it first has an acceptor, and a choice notes the
// highest number at the time of its offer. A higher one is therefore a version that is new to it.

#include "accept_queue_parts.hpp"

#include <algorithm>
#include <utility>

namespace colloquy::detail {

invitation* accept_queue::first_to_suit(waiting_line& line, std::uint64_t version) noexcept {
  invitation* each = line.servers == 0 ? line.waiting.first() : nullptr;
  while (each != nullptr && std::ranges::count(suited_versions(each->chosen_), version) == 0) {
    each = line.waiting.after(*each);
  }
  return each;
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
        if (newest > chosen_as_of(each.chosen_)) {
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

std::variant<std::size_t, version_offer> accept_queue::free_seats(const line_key& wanted,
                                                                  const choice_ref& chosen) {
  const std::scoped_lock lock{mutex_};
  const auto own = lines_.find(wanted);
  const bool served = own != lines_.end() && own->second.servers > 0;
  if (!served && newest_open_beside(wanted) > chosen_as_of(chosen)) {
    return offer_for(wanted);
  }
  std::size_t seats = 0;
  for_each_version(wanted, [&](waiting_line& line) {
    if (line.key->version == wanted.version ||
        (!served && std::ranges::count(suited_versions(chosen), line.key->version) > 0)) {
      for (acceptor::listing* each = line.acceptors.first(); each != nullptr;
           each = line.acceptors.after(*each)) {
        seats += std::min(each->of->free_, limit_);
      }
    }
  });
  return seats;
}

} // namespace colloquy::detail
