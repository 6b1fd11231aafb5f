#include "peer_version.hpp"
#include "refusals.hpp"

#include <node/node_core.hpp>

#include <utility>
#include <vector>

namespace colloquy::detail {

std::string peer_version::objection(node_core& core, const manifest& own,
                                    std::span<const std::size_t> own_roles,
                                    std::span<const std::size_t> its_roles,
                                    std::size_t other_parties) const {
  if (is(own)) {
    return {};
  }
  if (!comparable(own)) {
    return refusals::other_version(own);
  }
  const auto with_rest = [&](const sheet_ref& rest) {
    std::vector<sheet_ref> by_role;
    by_role.reserve(own.roles.size());
    for (std::size_t role = 0; role < own.roles.size(); ++role) {
      by_role.push_back(has(its_roles, role) ? sheet : has(own_roles, role) ? nullptr : rest);
    }
    return core.mixes().of(own, std::move(by_role));
  };
  const std::shared_ptr<const mixture> like_it = with_rest(sheet);
  if (like_it->refusal.empty() || like_it->verdict.is == mixing_verdict::kind::other_roles) {
    return like_it->refusal;
  }
  const std::shared_ptr<const mixture> like_us = with_rest(nullptr);
  if (other_parties > 1 || like_us->refusal.empty()) {
    return {};
  }
  return like_it->refusal == like_us->refusal
             ? like_it->refusal
             : refusals::other_version(own) + ": if the third node has the caller's, " +
                   like_it->verdict.why + "; and if not, " + like_us->verdict.why;
}

std::optional<std::uint64_t> introduce_own(conduit& to, const manifest& own, std::uint32_t stream) {
  if (!own.sheet || to.peer_accepts().version == 1) {
    return std::nullopt;
  }
  return to.introduce(*own.sheet, stream);
}

} // namespace colloquy::detail
