#include "role_group.hpp"

#include <node/node_core.hpp>

#include <algorithm>

namespace colloquy::detail {
namespace {

std::vector<bool> local_roles(const casting& cast) {
  std::vector<bool> local(cast.protocol->roles.size(), false);
  for (const std::size_t role : cast.roles) {
    local[role] = true;
  }
  return local;
}

} // namespace

role_group::role_group(const casting& cast, session_counters& counters)
    : protocol{*cast.protocol}, counts{counters}, named{cast.roles.begin(), cast.roles.end()},
      roles{named}, wiring{protocol.kind, local_roles(cast)}, text_forms(protocol.labels.size()) {
  std::ranges::sort(roles);
  for (const lane& each : protocol.kind.protocol.lanes) {
    if (wiring.local[each.role] && !wiring.local[each.peer] && !has(peers, each.peer)) {
      peers.push_back(each.peer);
    }
  }
}

plan_cache& role_group::other_plan_cache(const plan_cache_key& wanted) {
  constexpr std::size_t most_kept = 1024;
  if (others.size() >= most_kept && !others.contains(wanted)) {
    others.clear();
  }
  return others[wanted];
}

const address_overrides& overrides_of(const casting& cast) {
  static const auto* const no_overrides =
      new address_overrides; // A global node may outlive a static.
  return cast.routes ? cast.routes->addresses : *no_overrides;
}

role_group& role_group_table::of(const casting& cast) {
  std::list<role_group>& known = by_protocol_[cast.protocol];
  const auto found = std::ranges::find_if(
      known, [&](const role_group& each) { return std::ranges::equal(each.named, cast.roles); });
  return found != known.end() ? *found : known.emplace_back(cast, core_.counts_of(*cast.protocol));
}

void role_group_table::forget_plans() noexcept {
  for (auto& [protocol, known] : by_protocol_) {
    for (role_group& each : known) {
      each.usual = {};
      each.others.clear();
    }
  }
}

bool well_formed(const std::vector<role_set>& parties, std::size_t roles) {
  std::vector<bool> seen(roles, false);
  for (const role_set& each : parties) {
    for (const std::size_t role : each) {
      if (role >= roles || seen[role]) {
        return false;
      }
      seen[role] = true;
    }
  }
  return std::ranges::none_of(parties, &role_set::empty);
}

bool has(std::span<const std::size_t> roles, std::size_t role) noexcept {
  return std::ranges::find(roles, role) != roles.end();
}

bool talk(const manifest& protocol, std::span<const std::size_t> these,
          std::span<const std::size_t> those) noexcept {
  return std::ranges::any_of(these, [&](std::size_t a) {
    return std::ranges::any_of(those, [&](std::size_t b) { return protocol.talk(a, b); });
  });
}

} // namespace colloquy::detail
