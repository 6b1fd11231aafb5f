// How long a party waits to join, and what it says that it waits for.

#include "joining.hpp"

#include <node/node_core.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

const joining::peer_stream* joining::first_missing() const noexcept {
  for (const stream::relation kind : {stream::relation::child, stream::relation::link}) {
    for (const peer_stream& each : peer_streams_) {
      if (each.kind == kind && (each.dialler != nullptr || each.is_guest()) &&
          each.progress != peer_stream::stage::reached) {
        return &each;
      }
    }
  }
  return nullptr;
}

std::string joining::status() const {
  const peer_stream* const missing = first_missing();
  const auto awaited = std::ranges::find(peer_streams_, false, &peer_stream::answered);
  if (missing == nullptr && running() && awaited != peer_streams_.end()) {
    return status_of(*awaited);
  }
  if (missing == nullptr) {
    return name_of(peer_streams_.front()) + " to start the session";
  }
  return status_of(*missing);
}

std::string joining::status_of(const peer_stream& missing) const {
  if (!missing.status.empty()) {
    return missing.status;
  }
  if (missing.dialler != nullptr) {
    return missing.dialler->status(missing);
  }
  return name_of(missing) +
         (missing.is_guest() ? ", which has come but has not answered" : " to connect");
}

// The first party's time runs out first, and it should name the role that is really missing.
void joining::report_status(bool overdue) {
  const bool blocked = std::ranges::any_of(peer_streams_, [](const peer_stream& each) {
    return each.kind == stream::relation::child && each.blocked;
  });
  if (is_root() || complete_ || !(blocked || overdue)) {
    return;
  }
  if (queued_frame told{status(), blocked};
      told.status != reported_.status || told.blocked != reported_.blocked) {
    reported_ = std::move(told);
    peer_streams_.front().via->send(frame_type::queued, peer_streams_.front().id, reported_);
  }
}

void joining::cancel_alarm() noexcept {
  alarm_.cancel();
  alarm_set_ = false;
}

void joining::restart_alarm() noexcept {
  cancel_alarm();
  tried_.give_up_at = end_of_time;
}

void joining::set_alarm() {
  constexpr duration status_interval = std::chrono::milliseconds{100};
  if (std::exchange(alarm_set_, true)) {
    return;
  }
  const instant time = core_.home().now();
  tried_.give_up_at = std::min(tried_.give_up_at, later(time, core_.settings().setup_timeout));
  const duration left = std::max(tried_.give_up_at - time, duration::zero());
  alarm_.set(is_root() || complete_ ? left : std::min(left, status_interval), [this] {
    alarm_set_ = false;
    if (core_.home().now() >= tried_.give_up_at) {
      const bool was_in_overtime = overtime_ && !arbitrates();
      if (plan_->arbiter == none || !go_on_without_the_missing()) {
        time_out(status(), was_in_overtime ? 2 : 1);
      }
    } else {
      set_alarm();
      report_status(true);
    }
  });
}

} // namespace colloquy::detail
