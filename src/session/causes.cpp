#include "causes.hpp"

#include <colloquy/protocol/query.hpp>
#include <colloquy/session/hold.hpp>
#include <colloquy/session/offered.hpp>

#include <chrono>
#include <string>

namespace colloquy::detail {
namespace {

std::string_view name_of(const port& part) {
  return part.owner().kind().protocol.roles[part.role()];
}

/// `deed` follows the role's name.
session_error killed_by(const port& by, errc code, const text& deed,
                        const std::string& detail = {}) {
  const text summary =
      say("session ", by.owner().kind().name, " was killed: ", name_of(by), " ", deed);
  return {code, std::string{name_of(by)}, std::string{summary.view()}, detail};
}

text readable(duration span) {
  using namespace std::chrono_literals;
  const auto count = [&](duration unit) { return static_cast<std::size_t>(span / unit); };
  if (span % 1s == 0s) {
    return say(count(1s), " s");
  }
  return span >= 1ms ? say(count(1ms), " ms") : say(count(1us), " us");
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

} // namespace

session_error causes::cancelled(const port& by, std::string_view reason) {
  return killed_by(by, errc::cancelled, say("cancelled it", reason.empty() ? "" : ": ", reason));
}

session_error causes::dropped(const port& by, std::size_t state) {
  if (state == none) {
    return killed_by(by, errc::dropped, say("dropped its endpoint before close"));
  }
  const position at{by.owner().kind().protocol, by.role(), state};
  return killed_by(by, errc::dropped, say("dropped its endpoint when it had yet to ", at.duty()));
}

session_error causes::dropped_in_message(const port& by, const session& carrier) {
  return killed_by(by, errc::dropped,
                   say("lost its endpoint, which was queued in session ", carrier.kind().name,
                       " when that was killed"));
}

session_error causes::failed(const port& by, const std::exception_ptr& failure) {
  return killed_by(by, errc::role_failed, say("failed with an exception"), text_of(failure));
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
  return killed_by(waiter, errc::timeout, deed);
}

session_error causes::past_deadline(const port& waiter) {
  return killed_by(waiter, errc::timeout, say("was not done when the session's deadline passed"));
}

session_error causes::stopped(const session& target) {
  const text summary = say("session ", target.kind().name, " was killed: its stop token fired");
  return {errc::stopped, "", std::string{summary.view()}};
}

void throw_reused(std::string_view protocol, std::string_view role) {
  const text summary =
      say(role, " used its endpoint of ", protocol,
          " after it was spent; go on with the endpoint that the last step yielded");
  throw session_error{errc::endpoint_reused, std::string{role}, std::string{summary.view()}};
}

void throw_wrong_label(const position& at, std::size_t wanted, std::size_t arrived) {
  const std::string_view role = at.protocol.roles[at.role];
  const text summary =
      say(role, " tried to take ", label_name(at.protocol.labels, wanted), ", but ",
          label_name(at.protocol.labels, arrived), " arrived; test with is<>() first");
  throw session_error{errc::wrong_label, std::string{role}, std::string{summary.view()}};
}

} // namespace colloquy::detail
