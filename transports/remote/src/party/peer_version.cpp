#include "peer_version.hpp"

#include <node/node_core.hpp>

#include <utility>
#include <vector>

namespace colloquy::detail {

std::optional<rejection> peer_version::objection(node_core& core, const multiplexer& from,
                                                 const manifest& own,
                                                 std::span<const std::size_t> own_roles,
                                                 std::span<const std::size_t> its_roles,
                                                 std::size_t other_parties) const {
  if (!is(own) && !comparable(own)) {
    return rejection{refused_for::version, refusals::other_version(own),
                     refusals::description_of(own)};
  }
  // Comparing versions is slow, so it is done only for a peer that may play its roles.
  role_set known{its_roles.begin(), its_roles.end()};
  std::erase_if(known, [&](std::size_t role) { return role >= own.roles.size(); });
  if (known.empty()) {
    return rejection{refused_for::version,
                     refusals::other_version(own) + ": only one has the caller's role",
                     refusals::description_of(own)};
  }
  if (std::string why = refusals::distrust(from, own, known); !why.empty()) {
    return rejection{refused_for::identity, std::move(why)};
  }
  if (std::string why = is(own) ? "" : clash(core, own, own_roles, known, other_parties);
      !why.empty()) {
    return rejection{refused_for::version, std::move(why)};
  }
  return std::nullopt;
}

std::string peer_version::clash(node_core& core, const manifest& own,
                                std::span<const std::size_t> own_roles,
                                std::span<const std::size_t> its_roles,
                                std::size_t other_parties) const {
  const auto with_rest = [&](const schema_ref& rest) {
    std::vector<schema_ref> by_role;
    by_role.reserve(own.roles.size());
    for (std::size_t role = 0; role < own.roles.size(); ++role) {
      by_role.push_back(has(its_roles, role) ? wire_schema : has(own_roles, role) ? nullptr : rest);
    }
    return core.mixes().of(own, std::move(by_role));
  };
  const std::shared_ptr<const version_mix> like_it = with_rest(wire_schema);
  if (like_it->refusal.empty() || like_it->compatibility.is == mixing_verdict::kind::other_roles) {
    return like_it->refusal;
  }
  const std::shared_ptr<const version_mix> like_us = with_rest(nullptr);
  if (other_parties > 1 || like_us->refusal.empty()) {
    return {};
  }
  return like_it->refusal == like_us->refusal
             ? like_it->refusal
             : refusals::other_version(own) + ": if the third node has the caller's, " +
                   like_it->compatibility.why + "; and if not, " + like_us->compatibility.why;
}

std::optional<std::uint64_t> introduce_own(multiplexer& to, const manifest& own,
                                           std::uint32_t stream) {
  if (!own.wire_schema || to.peer_accepts().version == 1) {
    return std::nullopt;
  }
  return to.introduce(*own.wire_schema, stream);
}

} // namespace colloquy::detail
