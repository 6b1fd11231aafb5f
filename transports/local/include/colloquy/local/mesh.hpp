#pragma once

#include <colloquy/session/options.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/session_kind.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace colloquy::detail {

/// Lays out the sessions of one protocol: a ring for each pair of roles that talk, in each
/// direction in which they do, all in one block with the session.
class mesh {
public:
  static constexpr std::size_t default_capacity = 64;

  explicit mesh(const session_kind& kind);

  /// If `local` is given, two roles that are both elsewhere get no real ring.
  /// The session has one reference for each role. Throws `std::invalid_argument` if `chosen` does
  /// not suit the protocol.
  [[nodiscard]] session& open(const settings& chosen, const std::vector<bool>& local) const;
  /// With all the roles here.
  [[nodiscard]] session& open(const settings& chosen) const;

private:
  /// Where a ring is in a session, and how long.
  struct extent {
    std::size_t offset;
    std::size_t length; ///< In slots.
  };

  struct channel {
    std::size_t from = none;
    std::size_t to = none;
    /// Offsets in the session. If only one role has a cursor, both are that one's.
    std::size_t sender_cursor = none;
    std::size_t receiver_cursor = none;
    std::size_t slot_size = sizeof(slot);
    std::size_t alignment = alignof(void*);
    std::size_t most_queued = none; ///< If the protocol itself bounds it.
    bool owning = false;            ///< Whether any of its payloads has a destructor.
    extent usual{};                 ///< With no capacity chosen, and all roles local.
  };

  [[nodiscard]] std::size_t capacity_for(const settings& chosen) const;
  /// Where `ring` lies, if the rings before it end at `used`. Advances `used` past it.
  [[nodiscard]] static extent place(const channel& ring, std::size_t& used, std::size_t capacity,
                                    const std::vector<bool>& local) noexcept;
  /// `extent_of` is called with each channel in turn.
  template <std::invocable<const channel&> Place>
  [[nodiscard]] session& build(std::size_t bytes, Place extent_of) const;

  const session_kind& kind_;
  std::vector<channel> channels_;
  std::uint32_t owning_rings_offset_ = 0;
  std::uint32_t owning_rings_ = 0;
  std::size_t alignment_ = alignof(session);
  std::size_t rings_offset_ = 0;
  std::size_t most_capacity_ = 0;
  std::size_t usual_capacity_ = 0; ///< With no option, and `usual_bytes_` with all roles local too.
  std::size_t usual_bytes_ = 0;
};

template <session_protocol P> const mesh& mesh_of() {
  // Never destroyed, because sessions may outlive `main`.
  static const mesh& instance = *new mesh{session_kind_of<P>};
  return instance;
}

} // namespace colloquy::detail
