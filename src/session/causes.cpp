#include "causes.hpp"

#include <colloquy/protocol/query.hpp>
#include <colloquy/session/offered.hpp>
#include <colloquy/session/unique_port.hpp>
#include <support/readable.hpp>

#include <string>

namespace colloquy::detail {
namespace {

std::string_view name_of(const port& part) {
  return part.owner().kind().protocol.roles[part.role()];
}

session_error killed_at(const port& by, errc code, const text& deed,
                        const std::string& detail = {}) {
  return killed_by(by.owner().kind().name, name_of(by), code, deed.view(), detail);
}

/// The usual reason for a wait in vain is a role that nobody runs.
text role_not_started(const port& waiter) {
  session& owner = waiter.owner();
  for (std::size_t role = 0; role < owner.kind().protocol.roles.size(); ++role) {
    bool runs = owner.has_remote_roles() || role == waiter.role();
    owner.visit_ports_of(role, [&](const port& each) {
      runs = runs || each.handovers() != 0 || each.waiting.load() != waits::nothing;
    });
    if (!runs) {
      return say("; is ", name_of(owner.port_of(role)),
                 " being run? No task has its endpoint as a parameter");
    }
  }
  return {};
}

/// The summary of `why`, without the words that say that a session was killed.
std::string_view deed_in(const session_error& why) {
  constexpr std::string_view killed = " was killed: ";
  const std::string_view summary = why.summary();
  const std::size_t at = summary.find(killed);
  return summary.starts_with("session ") && at != std::string_view::npos
             ? summary.substr(at + killed.size())
             : summary;
}

} // namespace

session_error killed_by(std::string_view protocol, std::string_view role, errc code,
                        std::string_view deed, const std::string& detail) {
  return {code, std::string{role},
          to_string(say("session ", protocol, " was killed: ", role, " ", deed)), detail};
}

std::string text_of(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "it is not a std::exception";
  }
}

std::string detail_of(const session_error& error) {
  const std::string_view whole = error.what();
  return std::string{whole.substr(std::min(whole.size(), error.summary().size() + 2))};
}

session_error causes::cancelled(const port& by, std::string_view reason) {
  return killed_at(by, errc::cancelled, say("cancelled it", reason.empty() ? "" : ": ", reason));
}

session_error causes::dropped(const port& by, std::size_t state) {
  if (state == none) {
    return killed_at(by, errc::dropped, say("dropped its endpoint before close"));
  }
  const position at{by.owner().kind().protocol, by.role(), state};
  return killed_at(by, errc::dropped, say("dropped its endpoint when it had yet to ", at.duty()));
}

session_error causes::dropped_in_message(const port& by, const session& carrier) {
  return killed_at(by, errc::dropped,
                   say("lost its endpoint, which was queued in session ", carrier.kind().name,
                       " when that was killed"));
}

session_error causes::failed(const port& by, const std::exception_ptr& failure) {
  return killed_at(by, errc::role_failed, say("failed with an exception"), text_of(failure));
}

session_error causes::timed_out(const port& waiter, wait_code code, duration limit) {
  text deed = say("timed out after ", readable(limit), " waiting for ");
  if (waits::is_channel(code)) {
    deed.add(waits::is_room(code) ? "room to send to " : "a message from ",
             waiter.owner().kind().protocol.roles[waits::peer_of(code)]);
  } else if (code == waits::home) {
    deed.add("the worker of another role, which is blocked");
  } else {
    deed.add(code == waits::end ? "the other roles to close" : "a message");
  }
  return killed_at(waiter, errc::timeout, deed.add(role_not_started(waiter)));
}

session_error causes::past_deadline(const port& waiter) {
  return killed_at(
      waiter, errc::timeout,
      say("was not done when the session's deadline passed", role_not_started(waiter)));
}

session_error causes::violation(const port& receiver, std::size_t state, std::size_t peer,
                                std::uint32_t tag) {
  const protocol_view& protocol = receiver.owner().kind().protocol;
  text deed = say("broke the protocol: it ");
  if (tag >= slot::finished) {
    deed.add("ended");
  } else {
    deed.add("sent ", label_name(protocol.labels, tag - 1));
  }
  deed.add(" when ", name_of(receiver), " had to ",
           position{protocol, receiver.role(), state}.duty());
  return killed_at(receiver.owner().port_of(peer), errc::protocol_violation, deed);
}

session_error causes::crashed(const session_kind& kind, std::size_t role,
                              const session_error& why) {
  const std::string name{kind.protocol.roles[role]};
  return {static_cast<errc>(why.code().value()), why.origin().empty() ? name : why.origin(),
          to_string(say("session ", kind.name, " lost ", name, ": ", deed_in(why))),
          detail_of(why)};
}

session_error causes::evicted(const session_kind& kind, std::size_t role,
                              const session_error& why) {
  const std::string name{kind.protocol.roles[role]};
  return {errc::evicted, name,
          to_string(say(name, " was evicted from session ", kind.name, ": ", deed_in(why))),
          detail_of(why)};
}

session_error causes::left(const session_kind& kind, std::size_t role, const session_error& why) {
  if (why.colloquy_is_stop() || deed_in(why) == why.summary()) {
    return why;
  }
  return {static_cast<errc>(why.code().value()), why.origin(),
          to_string(
              say(kind.protocol.roles[role], " is out of session ", kind.name, ": ", deed_in(why))),
          detail_of(why)};
}

session_error causes::stopped(std::string_view protocol) {
  return {errc::stopped, "",
          to_string(say("session ", protocol, " was killed: its stop token fired"))};
}

session_error causes::foreign(std::string_view protocol) {
  return {errc::role_failed, "",
          to_string(say("session ", protocol, " was killed: it")) + from_other_copy};
}

session_error causes::inherited(std::string_view protocol) {
  return {errc::stopped, "",
          to_string(say("session ", protocol,
                        " was running before fork(), and stays with the parent process"))};
}

void throw_reused(std::string_view protocol, std::string_view role) {
  const text summary =
      say(role, " used its endpoint of ", protocol,
          " after it was spent; go on with the endpoint that the last step yielded");
  throw session_error{errc::endpoint_reused, std::string{role}, to_string(summary)};
}

void throw_wrong_label(const position& at, std::size_t wanted, std::size_t arrived) {
  const std::string_view role = at.protocol.roles[at.role];
  const text summary =
      say(role, " tried to take ", label_name(at.protocol.labels, wanted), ", but ",
          label_name(at.protocol.labels, arrived), " arrived; test with is<>() first");
  throw session_error{errc::wrong_label, std::string{role}, to_string(summary)};
}

} // namespace colloquy::detail
