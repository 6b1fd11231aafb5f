#include "admission.hpp"

#include <algorithm>

namespace colloquy::detail {

admission::decision admission::decide(std::uint64_t serial) {
  const std::scoped_lock lock{mutex_};
  decision made;
  // The oldest goes, so that silent callers cannot lock the others out.
  if (!ungreeted_.empty() && (ungreeted_.size() >= limits_.pending_handshakes ||
                              accepted_.size() >= limits_.connections)) {
    const std::uint64_t oldest = *ungreeted_.begin();
    made.evicted = {oldest, accepted_.at(oldest)};
    erase(oldest);
  }
  if (accepted_.size() < limits_.connections) {
    const auto fewest = std::ranges::min_element(by_core_);
    ++*fewest;
    made.admitted = {serial, static_cast<std::size_t>(fewest - by_core_.begin())};
    accepted_.emplace(serial, made.admitted->core);
    ungreeted_.insert(serial);
  }
  return made;
}

bool admission::contains(std::uint64_t serial) {
  const std::scoped_lock lock{mutex_};
  return accepted_.contains(serial);
}

void admission::on_handshake_over(std::uint64_t serial) {
  const std::scoped_lock lock{mutex_};
  ungreeted_.erase(serial);
}

void admission::on_closed(std::uint64_t serial) {
  const std::scoped_lock lock{mutex_};
  erase(serial);
}

void admission::exclude_core(std::size_t core) {
  const std::scoped_lock lock{mutex_};
  by_core_[core] += limits_.connections;
}

void admission::erase(std::uint64_t serial) {
  ungreeted_.erase(serial);
  if (const auto entry = accepted_.extract(serial)) {
    --by_core_[entry.mapped()];
  }
}

} // namespace colloquy::detail
