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
  /// The number by which the accept queue knows this version.
  [[nodiscard]] std::uint64_t number() const noexcept { return id.value_or(fingerprint); }
  /// Whether both versions have a schema, so that they can be compared.
  [[nodiscard]] bool comparable(const manifest& own) const noexcept {
    return wire_schema && own.wire_schema;
  }

  /// Why the peer, as `its_roles`, cannot be in a session with `own_roles` of `own`. The peer's
  /// certificate is checked before the versions are compared. With more than one of
  /// `other_parties`, only the first party will know for sure.
  [[nodiscard]] std::optional<rejection> objection(node_core& core, const multiplexer& from,
                                                   const manifest& own,
                                                   std::span<const std::size_t> own_roles,
                                                   std::span<const std::size_t> its_roles,
                                                   std::size_t other_parties) const;

  std::uint64_t fingerprint;
  std::optional<std::uint64_t> id;
  schema_ref wire_schema;

private:
  /// Why the two versions cannot work together, whichever of them the other roles have; empty if
  /// they may.
  [[nodiscard]] std::string clash(node_core& core, const manifest& own,
                                  std::span<const std::size_t> own_roles,
                                  std::span<const std::size_t> its_roles,
                                  std::size_t other_parties) const;
};

/// Describes the node's version to the peer and yields its id, unless the version has no schema or
/// the peer speaks only wire version 1.
[[nodiscard]] std::optional<std::uint64_t> introduce_own(multiplexer& to, const manifest& own,
                                                         std::uint32_t stream);

} // namespace colloquy::detail
