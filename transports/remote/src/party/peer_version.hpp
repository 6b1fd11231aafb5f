#pragma once

#include "refusals.hpp"

#include <codec/encoded_schema.hpp>
#include <colloquy/remote/manifest.hpp>
#include <connection/multiplexer.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace colloquy::detail {

/// The version of a protocol that a peer has named as its own.
struct peer_version {
  /// `schema` is empty if the peer, or its protocol's size, does not allow for other versions.
  peer_version(const multiplexer& from, std::uint64_t named, std::optional<std::uint64_t> schema)
      : fingerprint{named}, id{schema},
        wire_schema{schema ? from.peer().described->find(*schema) : nullptr} {}

  /// Whether its messages need no translation for a node that has `own`.
  [[nodiscard]] bool is(const manifest& own) const noexcept {
    return id && own.wire_schema ? *id == own.wire_schema->id : fingerprint == own.fingerprint;
  }
  /// By which the accept queue knows it.
  [[nodiscard]] std::uint64_t number() const noexcept { return id.value_or(fingerprint); }
  /// Whether the two can be compared.
  [[nodiscard]] bool comparable(const manifest& own) const noexcept {
    return wire_schema && own.wire_schema;
  }

  /// Why the peer, as `its_roles`, cannot be in a session with `own_roles` of `own`. Its
  /// certificate is asked first. With more than one `other_parties`, only the first party will know
  /// for sure.
  [[nodiscard]] std::optional<rejection> objection(node_core& core, const multiplexer& from,
                                                   const manifest& own,
                                                   std::span<const std::size_t> own_roles,
                                                   std::span<const std::size_t> its_roles,
                                                   std::size_t other_parties) const;

  std::uint64_t fingerprint;
  std::optional<std::uint64_t> id;
  schema_ref wire_schema;

private:
  [[nodiscard]] std::string clash(node_core& core, const manifest& own,
                                  std::span<const std::size_t> own_roles,
                                  std::span<const std::size_t> its_roles,
                                  std::size_t other_parties) const;
};

/// Has the peer know the node's version, if it can, and yields the id.
[[nodiscard]] std::optional<std::uint64_t> introduce_own(multiplexer& to, const manifest& own,
                                                         std::uint32_t stream);

} // namespace colloquy::detail
