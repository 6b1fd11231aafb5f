#include <colloquy/protocol/query.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/tracing/live_sessions.hpp>
#include <session/remote_context.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

namespace colloquy {
namespace {

/// One task may have several strands and attend to only one, so a strand's state does not say
/// whether it waits.
std::string_view verb_for(const detail::position& at, const detail::port& own) noexcept {
  if (own.number() == at.role) {
    return at.receives() ? " waits to " : " must ";
  }
  if (own.waiting.load() == detail::waits::nothing) {
    return " must ";
  }
  return at.receives() ? " waits to " : " waits for room to ";
}

} // namespace

std::string live_sessions::dump() const {
  const std::scoped_lock lock{mutex_};
  const detail::instant time = detail::now();
  detail::text lines;
  for (const auto& [session, live] : live_) {
    const detail::session_kind& kind = live.observed->kind();
    const detail::remote_context* const remote = live.observed->remote();
    lines.add("session ", live.number, " of ", kind.name, "\n");
    for (std::size_t role = 0; role < kind.protocol.roles.size(); ++role) {
      if (const auto found = live.crashes.find(role); found != live.crashes.end()) {
        lines.add("  ", kind.protocol.roles[role], " crashed ",
                  detail::readable(time - found->second.time), " ago: ", found->second.why, "\n");
        continue;
      }
      if (live.states[role] == detail::none) {
        lines.add("  ", kind.protocol.roles[role], " ",
                  remote != nullptr ? remote->whereabouts(role) : "is in another process", "\n");
        continue;
      }
      for (std::size_t strand = 0; strand <= kind.protocol.strands_of(role); ++strand) {
        const std::size_t number = kind.protocol.port_number(role, strand);
        const detail::position at{kind.protocol, role, live.states[number]};
        if (at.state != detail::none && !at.must(detail::direction::split)) {
          lines.add("  ", at.protocol.roles[role], verb_for(at, live.observed->port_of(number)),
                    at.duty(), ", since ", detail::readable(time - live.since[number]), " ago\n");
        }
      }
    }
  }
  return detail::to_string(lines);
}

void live_sessions::on(const event& happened) noexcept {
  const detail::event_source& source = happened.colloquy_source;
  const std::scoped_lock lock{mutex_};
  if (happened.kind == event_kind::kill || happened.kind == event_kind::close) {
    live_.erase(happened.session);
    return;
  }
  entry& live = live_[happened.session];
  if (happened.kind == event_kind::open) {
    live.number = ++seen_;
    live.observed = source.owner;
    live.since.assign(source.states.size(), happened.time);
  } else if (happened.kind == event_kind::crash) {
    live.crashes[source.role] = {happened.time, detail::printable(happened.cause->summary())};
  } else if (source.followed != nullptr) {
    const detail::protocol_view& protocol = source.owner->kind().protocol;
    const std::size_t stepped = protocol.port_number(source.role, source.followed->act.strand);
    for (std::size_t strand = 0; strand <= protocol.strands_of(source.role); ++strand) {
      // A step may also start strands, or end them.
      const std::size_t number = protocol.port_number(source.role, strand);
      if (number == stepped || live.states[number] != source.states[number]) {
        live.since[number] = happened.time;
      }
    }
  }
  live.states.assign(source.states.begin(), source.states.end());
}

} // namespace colloquy
