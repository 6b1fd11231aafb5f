#pragma once

#include <codec/encoded_schema.hpp>
#include <colloquy/remote/manifest.hpp>
#include <versions/mixing.hpp>

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// What a node makes of a session in which some roles have other versions than its own.
struct version_mix {
  mixing_verdict compatibility;
  std::string refusal; ///< Empty if it is safe.
  /// For the messages of each role; null where it has the node's version.
  std::vector<std::shared_ptr<const translation>> from_role{};
  /// By role, those that it talks to in its own version.
  std::vector<std::vector<std::size_t>> partners{};
};

/// One core's cache of the mixes of versions that it has judged.
class mix_table {
public:
  /// `by_role` has each role's schema, or null for the node's own version. `own` must have a
  /// `wire_schema`.
  [[nodiscard]] std::shared_ptr<const version_mix> of(const manifest& own,
                                                      std::vector<schema_ref> by_role);

private:
  std::map<std::pair<const manifest*, std::vector<schema_ref>>, std::shared_ptr<const version_mix>>
      known_;
};

} // namespace colloquy::detail
