#pragma once

#include <versions/schema.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace colloquy::detail {

[[nodiscard]] std::uint64_t fnv1a(std::string_view text) noexcept;

/// A schema as it travels: the body of a `describe` frame. It is read only if it must be
/// compared.
struct encoded_schema {
  static constexpr std::size_t largest = std::size_t{128} * 1024;

  explicit encoded_schema(std::string encoded) noexcept
      : body{std::move(encoded)}, id{fnv1a(body)} {}

  /// Throws `bad_schema`.
  [[nodiscard]] schema read() const;

  const std::string body;
  const std::uint64_t id;
};

using schema_ref = std::shared_ptr<const encoded_schema>;

/// Null if `own` is past the limits of what a peer accepts.
[[nodiscard]] schema_ref encode_schema(const schema& own);

} // namespace colloquy::detail
