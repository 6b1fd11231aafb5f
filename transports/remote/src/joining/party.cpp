#include "party.hpp"

#include <flow/traffic.hpp>
#include <node/node_core.hpp>
#include <session/causes.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

std::shared_ptr<party> party::create(node_core& core, const std::shared_ptr<request>& wanted,
                                     const session_id& id, std::vector<role_set> earlier) {
  roster members{*wanted->cast.protocol, id, std::move(earlier), 0};
  members.self = members.parties.size();
  members.parties.push_back(wanted->cast.roles);
  auto made = std::make_shared<party>(core, wanted, std::move(members));
  wanted->joining = made;
  core.parties().add(made);
  return made;
}

party::party(node_core& core, const std::shared_ptr<request>& wanted, roster members)
    : core_{core}, request_{wanted}, members_{std::move(members)},
      joining_{core, *this, members_, wanted->cast.limits.capacity != 0} {}

party::~party() = default;

void party::start(const stream* heard_from) {
  try {
    traffic_ = std::make_unique<traffic>(
        core_, request_->cast, members_.streams, [this] { pump(); },
        request_->asker != &core_.home());
  } catch (const std::invalid_argument&) {
    std::exchange(request_, nullptr)->fail(std::current_exception());
    blame_self(errc::role_failed, "was given options that do not suit the protocol");
    return;
  }
  phase_ = phase::running;
  joining_.end();
  flood(frame_type::start, heard_from);
  std::exchange(request_, nullptr)->succeed(traffic_->opened());
  pump();
}

void party::on_frame(stream& from, frame_type type, bytes body) {
  try {
    if (type != frame_type::data || phase_ < phase::running || from.ended) {
      on_control(from, type, body);
      return;
    }
    traffic_->on_data(from, body);
    if (phase_ != phase::running) {
      pump();
    }
  } catch (const excessive& wrong) {
    blame(errc::limit_exceeded, from.roles.front(),
          std::string{"sent what is past a limit: "} + wrong.what());
  } catch (const malformed& wrong) {
    blame(errc::protocol_violation, from.roles.front(),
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
    joining_.on_answer(from, type, body);
  } else if (type == frame_type::start && (joining_.ready() || phase_ >= phase::running)) {
    if (joining_.ready()) {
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
      !std::all_of(members_.streams.begin(), members_.streams.end(), [](const stream& each) {
        return each.ended && (each.done || each.kind != stream::tie::child);
      })) {
    return;
  }
  phase_ = phase::done;
  if (members_.is_root()) {
    finish(nullptr);
  } else {
    members_.streams.front().via->send(frame_type::done, members_.streams.front().id);
  }
}

void party::finish(const stream* heard_from) {
  flood(frame_type::closed, heard_from);
  traffic_->close();
  retire();
}

void party::flood(frame_type type, const stream* except) {
  for (const stream& each : members_.streams) {
    if (&each != except) {
      each.via->send(type, each.id);
    }
  }
}

void party::blame(errc code, std::size_t role, const std::string& deed) {
  kill(killed_by(members_.protocol.name, members_.protocol.roles[role], code, deed));
}

void party::blame_self(errc code, const std::string& deed) {
  blame(code, members_.own_roles().front(), deed);
}

void party::fail_for(const tcp::config_error& wrong) {
  std::exchange(request_, nullptr)->fail(std::make_exception_ptr(wrong));
  blame_self(errc::handshake_failed, "is not configured for this session");
}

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
  for (const stream& each : members_.streams) {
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
  phase_ = phase::over;
  joining_.end();
  for (stream& each : members_.streams) {
    if (each.via) {
      std::exchange(each.via, nullptr)->close_stream(each.id);
    }
  }
  traffic_.reset();
  core_.parties().remove(*this);
}

} // namespace colloquy::detail
