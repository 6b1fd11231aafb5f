#pragma once

#include <colloquy/tcp/peer_info.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace colloquy::detail {

inline constexpr std::size_t most_metadata_keys = 64;
inline constexpr std::size_t most_metadata_bytes = 8192;
inline constexpr std::size_t longest_key = 1024;

/// What the node that starts a session tells all the others, through those that invite them.
struct terms {
  tcp::metadata_map metadata{};
  std::optional<std::uint64_t> microseconds_left{}; ///< Until its deadline, from the start.
  bool impatient = false;           ///< A role that cannot be reached is not waited for.
  std::optional<std::string> key{}; ///< By which its guests have met.
};

/// Why the terms are past the limits; empty if they are not.
[[nodiscard]] std::string objection_to_terms(const terms& given);

[[nodiscard]] std::string objection_to_key(const std::string& key);

[[nodiscard]] const tcp::metadata_map& no_metadata();

} // namespace colloquy::detail
