#include <colloquy/runtime/scope.hpp>

#include <algorithm>

namespace colloquy::detail {

void scope::raise(const session_error& cause, bool is_lasting) {
  const std::scoped_lock lock{root_->stops_mutex_};
  const auto is_same = [&](const stop& raised) {
    return raised.cause.colloquy_serial() == cause.colloquy_serial();
  };
  if (newest_.load(std::memory_order_relaxed) == lasting ||
      (!is_lasting && std::ranges::any_of(stops_, is_same))) {
    return;
  }
  cause.colloquy_note_as_stop();
  if (stops_.size() == most_kept) {
    stops_.erase(stops_.begin());
  }
  stops_.push_back({cause, is_lasting ? lasting : ++root_->raised_});
  newest_.store(stops_.back().number);
}

/// The stop with the highest rank above 0.
template <class Rank> std::optional<stop> scope::best(Rank rank) const {
  const std::scoped_lock lock{root_->stops_mutex_};
  const stop* found = nullptr;
  stop_number highest = 0;
  for (const scope* each = this; each != nullptr; each = each->outer_) {
    for (const stop& raised : each->stops_) {
      if (const stop_number own = rank(raised); own > highest) {
        highest = own;
        found = &raised;
      }
    }
  }
  return found != nullptr ? std::optional{*found} : std::nullopt;
}

std::optional<stop> scope::next_after(stop_number watermark) const {
  if (!has_stop_after(watermark)) {
    return std::nullopt;
  }
  return best([&](const stop& raised) -> stop_number {
    if (raised.number <= watermark) {
      return 0;
    }
    return raised.number == lasting ? lasting : lasting - raised.number; // Older ranks higher.
  });
}

std::optional<stop> scope::newest() const {
  return has_stop_after(0) ? best([](const stop& raised) { return raised.number; }) : std::nullopt;
}

stop_number scope::number_of(const session_error& error) const {
  if (!error.colloquy_is_stop()) {
    return 0;
  }
  const auto find = [&] {
    return best([&](const stop& raised) {
      return raised.cause.colloquy_serial() == error.colloquy_serial() ? raised.number : 0;
    });
  };
  std::optional<stop> found = find();
  if (!found) {
    // A stop of another tree may be seen as a session's cause before it has been forwarded here.
    root_->catch_up();
    found = find();
  }
  return found ? found->number : 0;
}

} // namespace colloquy::detail
