#pragma once

// Why a node turns another away, in the words of both wire versions.

#include <colloquy/remote/manifest.hpp>
#include <connection/multiplexer.hpp>
#include <frames/joining_frames.hpp>
#include <node/node_metrics.hpp>

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace colloquy::detail {

class node_core;

/// Why an invitation is turned away.
struct rejection {
  refused_for kind;
  std::string reason;
  std::string description{}; ///< Of this node's version, if the two cannot be compared.

  /// Counts it, and logs it unless the caller is only to ask again.
  void record(node_core& core, const multiplexer& caller) const;
  [[nodiscard]] decline_frame as_decline() const;
};

} // namespace colloquy::detail

namespace colloquy::detail::refusals {

inline constexpr const char* draining = "it takes no more sessions";
inline constexpr const char* crowded = "it has reached its limit of half-joined sessions";
inline constexpr const char* invalid_parties = "the invitation's list of parties is not valid";

/// Why `peer` may not play one of `roles`; empty if it may play all.
std::string distrust(const multiplexer& peer, const manifest& protocol,
                     std::span<const std::size_t> roles);
/// Empty if `role` is played where `peer` came in.
std::string wrong_address(const tcp::config& settings, const multiplexer& peer,
                          std::string_view role);
std::string played_twice(std::string_view role);
std::string no_seat(const manifest& protocol);
std::string other_version(const manifest& own);
/// As much of the description as a frame may hold.
std::string description_of(const manifest& own);
/// A peer's `reason`, made safe to print, and where its `description`, if any, differs from `own`.
std::string quoted(const std::string& reason, const std::string& description, const manifest& own);
/// A status, for an invitation to a protocol that the node has never accepted.
std::string accepts_another(const std::string& role, const std::string& wanted,
                            const manifest& accepted);

} // namespace colloquy::detail::refusals
