// A party from the start of its session to its close or kill.

#include "party.hpp"
#include "node_core.hpp"
#include "traffic.hpp"

#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

// A call that may end the party is made through a `shared_ptr` to it.

void stream::on_connected() { owner.shared_from_this()->ask(*this); }
void stream::on_frame(frame_type type, bytes body) { owner.on_frame(*this, type, body); }

void stream::on_room() {
  awaits_room = false;
  owner.shared_from_this()->pump();
}

void stream::on_lost(const loss& why) {
  const std::shared_ptr<party> self = owner.shared_from_this();
  via = nullptr;
  if (!answered) {
    self->on_unreachable(*this, why);
  } else {
    self->blame(why.code, roles.front(), "was disconnected: " + why.reason);
  }
}

void party::start(const stream* heard_from) {
  try {
    traffic_ = std::make_unique<traffic>(
        core_, request_->cast, streams_, [weak = weak_from_this()] { weak.lock()->pump(); },
        request_->asker != &core_.home());
  } catch (const std::invalid_argument&) {
    std::exchange(request_, nullptr)->fail(std::current_exception());
    blame(errc::role_failed, parties_[self_].front(),
          "was given options that do not suit the protocol");
    return;
  }
  phase_ = phase::running;
  core_.half_joined -= self_ > 0 ? 1 : 0;
  alarm_.cancel();
  flood(frame_type::start, heard_from);
  std::exchange(request_, nullptr)->succeed(traffic_->opened());
  pump();
}

void party::on_frame(stream& from, frame_type type, bytes body) {
  // Counting references would be a large part of a small message's cost, and delivering ends
  // nothing.
  const bool message = type == frame_type::data && phase_ >= phase::running && !from.ended;
  const std::shared_ptr<party> alive = message ? nullptr : shared_from_this();
  try {
    if (!message) {
      on_control(from, type, body);
      return;
    }
    traffic_->on_data(from, body);
    if (phase_ != phase::running) {
      shared_from_this()->pump();
    }
  } catch (const excessive& wrong) {
    shared_from_this()->blame(errc::limit_exceeded, from.roles.front(),
                              std::string{"sent what is past a limit: "} + wrong.what());
  } catch (const malformed& wrong) {
    shared_from_this()->blame(errc::protocol_violation, from.roles.front(),
                              std::string{"sent a frame that was refused: "} + wrong.what());
  }
}

void party::on_control(stream& from, frame_type type, bytes body) {
  if (type == frame_type::kill) {
    const auto told = parse_frame<kill_frame>(core_.scratch(), body);
    std::exchange(from.via, nullptr)->close_stream(from.id);
    // A code from a later release is still a kill, but 0 would read as success.
    kill({told.code > 0 ? static_cast<errc>(told.code) : errc::protocol_violation,
          printable(told.origin), printable(told.summary), printable(told.detail)});
  } else if (!from.answered) {
    on_answer(from, type, body);
  } else if (type == frame_type::start && phase_ >= phase::ready) {
    if (phase_ == phase::ready) {
      start(&from);
    }
  } else if (type == frame_type::credit && phase_ >= phase::running) {
    traffic_->on_credit(from, parse_frame<credit_frame>(core_.scratch(), body));
    pump();
  } else if (type == frame_type::end && phase_ >= phase::running && !from.ended) {
    from.ended = true;
    pump();
  } else if (type == frame_type::done && from.ended && from.kind == stream::tie::child) {
    from.done = true;
    pump();
  } else if (type == frame_type::closed && phase_ == phase::done) {
    finish(&from);
  } else {
    throw malformed{"type " + std::to_string(static_cast<int>(type)) + " is out of order"};
  }
}

void party::pump() {
  if (phase_ == phase::over) {
    return;
  }
  const bool locals_ended = traffic_->exchange();
  if (const session_error* const cause = traffic_->cause()) {
    kill(*cause);
    return;
  }
  if (locals_ended && phase_ == phase::running) {
    phase_ = phase::ended;
    flood(frame_type::end, nullptr);
  }
  advance_close();
}

// A party is done once its neighbours have ended too: only then does it know that none of them has
// sent more than the protocol allows.
void party::advance_close() {
  if (phase_ != phase::ended ||
      !std::all_of(streams_.begin(), streams_.end(), [](const stream& each) {
        return each.ended && (each.done || each.kind != stream::tie::child);
      })) {
    return;
  }
  phase_ = phase::done;
  if (self_ == 0) {
    finish(nullptr);
  } else {
    streams_.front().via->send(frame_type::done, streams_.front().id);
  }
}

void party::finish(const stream* heard_from) {
  flood(frame_type::closed, heard_from);
  traffic_->close();
  retire();
}

void party::flood(frame_type type, const stream* except) {
  for (const stream& each : streams_) {
    if (&each != except) {
      each.via->send(type, each.id);
    }
  }
}

void party::blame(errc code, std::size_t role, const std::string& deed) {
  kill(killed_by(protocol_.name, protocol_.roles[role], code, deed));
}

void party::stop() { blame(errc::stopped, parties_[self_].front(), "had its node shut down"); }

void party::kill(const session_error& why) {
  if (phase_ == phase::over) {
    return;
  }
  if (traffic_) {
    traffic_->kill(why);
  }
  const session_error cause = traffic_ && traffic_->cause() != nullptr ? *traffic_->cause() : why;
  constexpr std::size_t max_text = 2000;
  kill_frame told{cause.code().value(), cause.origin(), printable(cause.summary(), max_text), ""};
  const std::string_view whole = cause.what();
  if (core_.settings().share_exception_text && whole.size() > cause.summary().size()) {
    told.detail = printable(whole.substr(cause.summary().size() + 2), max_text);
  }
  for (const stream& each : streams_) {
    if (each.via && each.via->greeted()) {
      each.via->send(frame_type::kill, each.id, told);
    }
  }
  if (request_) {
    std::exchange(request_, nullptr)->fail(std::make_exception_ptr(cause));
  }
  retire();
}

void party::retire() {
  core_.half_joined -= self_ > 0 && phase_ < phase::running ? 1 : 0;
  phase_ = phase::over;
  alarm_.cancel();
  for (stream& each : streams_) {
    if (each.via) {
      std::exchange(each.via, nullptr)->close_stream(each.id);
    }
  }
  traffic_.reset();
  core_.forget(*this);
}

} // namespace colloquy::detail
