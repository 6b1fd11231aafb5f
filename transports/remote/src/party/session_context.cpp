#include "session_context.hpp"

#include <colloquy/tcp/peer.hpp>
#include <support/user_text.hpp>

#include <algorithm>

namespace colloquy::detail {

void session_context::meet(std::span<const std::size_t> roles,
                           const std::shared_ptr<tcp::peer_info>& who) {
  const std::scoped_lock lock{mutex_};
  for (const std::size_t role : roles) {
    by_role_[role] = who;
  }
}

tcp::peer_info session_context::peer(std::size_t role) const {
  const std::scoped_lock lock{mutex_};
  return by_role_[role] ? *by_role_[role] : tcp::peer_info{};
}

std::string session_context::whereabouts(std::size_t role) const {
  const tcp::peer_info who = peer(role);
  if (!who.connected) {
    return "is on a node that this one has no connection to";
  }
  std::string words = "is at " + who.address;
  if (who.process && who.user) {
    words += ", process " + std::to_string(*who.process) + " of user " + std::to_string(*who.user);
  }
  for (const std::string& name : who.names) {
    words += (&name == &who.names.front() ? ", as " : " and ") + name;
  }
  return printable(words);
}

tcp::peer_info peer_in(const session& of, std::size_t role) {
  const session_context* const context = session_context::of(of);
  return context != nullptr ? context->peer(role) : tcp::peer_info{};
}

const tcp::metadata_map& metadata_in(const session& of) {
  const session_context* const context = session_context::of(of);
  return context != nullptr && context->session_terms ? context->session_terms->metadata
                                                      : no_metadata();
}

std::string key_in(const session& of) {
  const session_context* const context = session_context::of(of);
  return context != nullptr && context->session_terms ? context->session_terms->key.value_or("")
                                                      : "";
}

std::optional<std::chrono::nanoseconds> time_left_in(const session& of) {
  const session_context* const context = session_context::of(of);
  const instant end =
      std::min(of.deadline(), context != nullptr ? context->callers_deadline : end_of_time);
  if (end == end_of_time) {
    return std::nullopt;
  }
  return std::max(end - now(), duration::zero());
}

} // namespace colloquy::detail
