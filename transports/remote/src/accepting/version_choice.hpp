#pragma once

#include "invitation.hpp"

#include <party/peer_version.hpp>

#include <concepts>
#include <cstdint>
#include <optional>
#include <variant>

namespace colloquy::detail {

/// The offered versions that suit a peer, or else why it is refused. A peer whose own version the
/// node has ever accepted is not refused: it may wait for that.
template <std::invocable<const manifest&> Judge>
[[nodiscard]] std::variant<choice_ref, rejection>
choose_versions(const version_offer& offer, const peer_version& asked, Judge objection) {
  version_choice made{{}, offer.as_of};
  std::optional<rejection> first;
  for (const manifest* const each : offer.all) {
    if (asked.is(*each)) {
      made.suited.insert(made.suited.begin(), version_of(*each));
    } else if (std::optional<rejection> why = objection(*each); !why) {
      made.suited.push_back(version_of(*each));
    } else if (!first) {
      first = std::move(why);
    }
  }
  if (first && made.suited.empty() && !offer.known) {
    return std::move(*first);
  }
  return std::make_shared<const version_choice>(std::move(made));
}

} // namespace colloquy::detail
