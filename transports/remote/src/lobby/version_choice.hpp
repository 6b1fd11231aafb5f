#pragma once

#include "invitation.hpp"

#include <party/peer_version.hpp>

#include <concepts>
#include <cstdint>
#include <optional>
#include <variant>

namespace colloquy::detail {

/// The version in whose line a peer is to wait, or why there is none. One that is open comes first,
/// and then the peer's own.
template <std::invocable<const manifest&> Judge>
[[nodiscard]] std::variant<std::uint64_t, rejection>
choose_version(const version_offer& offer, const peer_version& asked, Judge objection) {
  std::optional<rejection> first;
  for (const std::vector<const manifest*>* const versions : {&offer.open, &offer.former}) {
    for (const manifest* const each : *versions) {
      if (asked.is(*each)) {
        return version_of(*each);
      }
    }
    for (const manifest* const each : *versions) {
      std::optional<rejection> why = objection(*each);
      if (!why) {
        return version_of(*each);
      }
      if (!first) {
        first = std::move(why);
      }
    }
  }
  if (offer.known || !first) {
    return asked.number();
  }
  return std::move(*first);
}

} // namespace colloquy::detail
