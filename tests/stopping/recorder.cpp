#include "recorder.hpp"

namespace stopping {

void recorder::look_for_kills() {
  for (id session = 0; session < most_sessions; ++session) {
    if (const cq::session_error* const error =
            dead_[session] ? nullptr : world_.cause_of(session)) {
      dead_[session] = true;
      note_at_once(
          {.what = deed::killed, .end = sender_of(session), .why = identify(*error, session)});
    }
  }
}

std::pair<cause, std::string> recorder::next_cancel() {
  ++cancels_;
  return {{cause::kind::cancel, cancels_}, "#" + std::to_string(cancels_)};
}

cause recorder::identify(const cq::session_error& error) {
  look_for_kills();
  return identify(error, nobody);
}

// `session` is the one in which the error was found, if it was not thrown.
cause recorder::identify(const cq::session_error& error, id session) {
  // Two kills may read the same, but only the copies of one error share their text.
  for (const auto& [earlier, why] : known_) {
    if (earlier.what() == error.what()) {
      return why;
    }
  }
  using enum cause::kind;
  cause found{unknown};
  const std::string& summary = error.summary();
  if (!error.origin().empty() && session != nobody) {
    const id end = error.origin().ends_with("Sender") ? sender_of(session) : receiver_of(session);
    switch (static_cast<cq::errc>(error.code().value())) {
    case cq::errc::dropped: found = {dropped, session, end}; break;
    case cq::errc::role_failed: found = {role_failed, session, end}; break;
    case cq::errc::cancelled: found = {endpoint_cancelled, session, end}; break;
    case cq::errc::timeout: found = {timeout, session, end}; break;
    default: break;
    }
  } else if (error.code() == cq::errc::stopped) {
    found = summary == "the pool ended" ? cause{pool_end} : cause{token, session};
  } else if (error.code() == cq::errc::cancelled && error.origin().empty()) {
    const std::size_t number = summary.find('#');
    found = number != std::string::npos ? cause{cancel, std::stoul(summary.substr(number + 1))}
                                        : cause{decision, decisions_++};
  }
  found.serial = known_.size() + 1;
  known_.emplace_back(error, found);
  return found;
}

} // namespace stopping
