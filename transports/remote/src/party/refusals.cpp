#include "refusals.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>
#include <support/user_text.hpp>

#include <sstream>

namespace colloquy::detail {

void rejection::record(node_core& core, const multiplexer& caller) const {
  core.counts().count(kind);
  if (kind != refused_for::draining) {
    std::string shown;
    for (const std::string& name : caller.peer().who->names) {
      shown += (shown.empty() ? "; it shows " : ", ") + name;
    }
    core.log("refused an invitation from " + caller.name() + ": " + reason +
             (kind == refused_for::identity ? printable(shown, 1000) : ""));
  }
}

decline_frame rejection::as_decline() const {
  const bool for_this_session = kind == refused_for::admit || kind == refused_for::limit;
  return {kind == refused_for::draining ? declined::for_now
          : for_this_session            ? declined::not_admitted
                                        : declined::for_good,
          reason, description};
}

} // namespace colloquy::detail

namespace colloquy::detail::refusals {
namespace {

std::string first_difference(const std::string& ours, const std::string& theirs) {
  std::istringstream here{ours};
  std::istringstream there{theirs};
  std::string own;
  std::string other;
  do {
    own = other = "nothing more";
    own = here.peek() != EOF && std::getline(here, own) ? "'" + own + "'" : own;
    other = there.peek() != EOF && std::getline(there, other) ? "'" + printable(other, 500) + "'"
                                                              : other;
  } while (own == other && here);
  return ": this one has " + own + " where that one has " + other;
}

} // namespace

std::string distrust(const multiplexer& peer, const manifest& protocol,
                     std::span<const std::size_t> roles) {
  for (const std::size_t role : roles) {
    if (std::string why = peer.distrust(protocol.roles[role]); !why.empty()) {
      return why;
    }
  }
  return {};
}

std::string wrong_address(const tcp::config& settings, const multiplexer& peer,
                          std::string_view role) {
  return listen_address(settings, role) == peer.listener()
             ? ""
             : "the role " + printable(role) + " is not played at that address";
}

std::string no_seat(const manifest& protocol) {
  return "it has not accepted a session of " + protocol.name + ", has no free seat, or is frozen";
}

std::string played_twice(std::string_view role) {
  return "another node already plays a role that the invited node plays together with " +
         printable(role);
}

std::string other_version(const manifest& own) {
  return "the two nodes have different versions of " + own.name;
}

std::string description_of(const manifest& own) {
  return own.description.substr(0, max_control_size / 2);
}

std::string quoted(const std::string& reason, const std::string& description, const manifest& own) {
  return printable(reason) +
         (description.empty() ? "" : first_difference(own.description, description));
}

std::string accepts_another(const std::string& role, const std::string& wanted,
                            const manifest& accepted) {
  return role + ", whose node accepts " + accepted.name + " but has not accepted " + wanted;
}

} // namespace colloquy::detail::refusals
