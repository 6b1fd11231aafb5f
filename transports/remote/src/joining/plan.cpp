#include "plan.hpp"

#include <node/addresses.hpp>
#include <node/node_core.hpp>

#include <algorithm>
#include <tuple>
#include <utility>

namespace colloquy::detail {
namespace {

/// The parties in the order in which version 1 would invite them, so that a node dials the same
/// addresses in both. A role that is in none of `groups` is a party of its own.
std::vector<role_set> depth_first_order(const manifest& protocol, std::span<const role_set> first,
                                        const std::vector<role_set>& groups) {
  std::vector<role_set> order;
  std::vector<bool> joined(protocol.roles.size(), false);
  std::vector<std::size_t> path;
  const auto visit = [&](role_set party) {
    for (const std::size_t role : party) {
      joined[role] = true;
    }
    path.push_back(order.size());
    order.push_back(std::move(party));
  };
  const auto next_role = [&](auto wanted) {
    std::size_t role = 0;
    while (role < joined.size() && (joined[role] || !wanted(role))) {
      ++role;
    }
    return role;
  };

  const auto visit_party_of = [&](std::size_t role) {
    const auto group =
        std::ranges::find_if(groups, [&](const role_set& each) { return has(each, role); });
    visit(group != groups.end() ? *group : role_set{role});
  };
  std::ranges::for_each(first, visit);
  if (first.size() == 1 && protocol.may_all_crash(first.front())) {
    const auto reliable = [&](std::size_t role) { return !protocol.may_all_crash({&role, 1}); };
    const std::size_t near = next_role([&](std::size_t each) {
      return reliable(each) && talk(protocol, first.front(), {&each, 1});
    });
    visit_party_of(near != joined.size() ? near : next_role(reliable));
  }
  while (!path.empty()) {
    std::size_t role =
        next_role([&](std::size_t each) { return talk(protocol, order[path.back()], {&each, 1}); });
    if (role == joined.size() && path.size() == 1) {
      role = next_role([](std::size_t /*talks to nobody here*/) { return true; });
    }
    if (role == joined.size()) {
      path.pop_back();
      continue;
    }
    visit_party_of(role);
  }
  return order;
}

std::vector<std::size_t> parents_of(const manifest& protocol,
                                    const std::vector<role_set>& parties) {
  // In the walk itself, each party is reached from its last earlier neighbour.
  std::vector<std::size_t> parents(parties.size(), 0);
  std::vector<std::size_t> last_reached_from(parties.size(), 0);
  for (std::size_t later = 1; later < parties.size(); ++later) {
    for (std::size_t earlier = 1; earlier < later; ++earlier) {
      parents[later] = talk(protocol, parties[earlier], parties[later]) ? earlier : parents[later];
    }
    last_reached_from[parents[later]] = later;
  }
  // Each party then moves up to a higher ancestor that it talks to. It may not pass an ancestor
  // from which a later party is reached, or the order would change.
  for (std::size_t later = 2; later < parties.size(); ++later) {
    for (std::size_t above = later - 1; above != 0 && last_reached_from[above] <= later;) {
      above = parents[above];
      parents[later] = talk(protocol, parties[above], parties[later]) ? above : parents[later];
    }
  }
  return parents;
}

std::size_t arbiter_of(const manifest& protocol, const std::vector<role_set>& parties) {
  if (!protocol.has_marks()) {
    return none;
  }
  return protocol.may_all_crash(parties.front()) ? 1 : 0;
}

std::vector<std::size_t> tree_of(const manifest& protocol, const std::vector<role_set>& parties,
                                 const party_tree& given) {
  const std::size_t arbiter = arbiter_of(protocol, parties);
  if (arbiter == none) {
    return given ? *given : parents_of(protocol, parties);
  }
  std::vector<std::size_t> parents(arbiter + 1, 0);
  parents.resize(parties.size(), arbiter);
  return parents;
}

/// The role of `peers` whose address is dialled. It prefers a role whose address the code has
/// overridden, then one that has an address, and then one that `own` talk to.
std::size_t role_to_dial(const tcp::config& settings, const address_overrides& overrides,
                         const manifest& protocol, const role_set& own, const role_set& peers) {
  return std::ranges::min(peers, {}, [&](std::size_t role) {
    return std::tuple{!overrides.contains(protocol.roles[role]),
                      dial_address(settings, protocol.roles[role]).empty(),
                      !talk(protocol, own, {&role, 1})};
  });
}

} // namespace

bool is_tree(const party_tree& given, std::size_t parties) noexcept {
  if (!given) {
    return true;
  }
  for (std::size_t index = 0; index < given->size(); ++index) {
    if ((*given)[index] >= std::max<std::size_t>(index, 1)) {
      return false;
    }
  }
  return given->size() == parties;
}

plan::plan(node_core& core, const manifest& protocol, std::vector<role_set> all,
           const party_tree& given, std::size_t own, address_overrides overrides, std::size_t met)
    : parties{std::move(all)}, self{own}, arbiter{arbiter_of(protocol, parties)},
      addresses{std::move(overrides)}, guests{met}, parents{tree_of(protocol, parties, given)},
      subtree_sizes(parties.size(), 1) {
  for (std::size_t party = parties.size() - 1; party > 0; --party) {
    subtree_sizes[parents[party]] += subtree_sizes[party];
  }
  if (self != 0) {
    neighbours.push_back({parents[self], stream::relation::parent, nullptr});
  }
  for (std::size_t other = 0; other < parties.size(); ++other) {
    const bool child = other > self && parents[other] == self;
    const bool parent = other < self && parents[self] == other;
    if (other == self || parent || !(child || talk(protocol, parties[self], parties[other]))) {
      continue;
    }
    neighbour& added = neighbours.emplace_back(
        neighbour{other, child ? stream::relation::child : stream::relation::link, {}});
    if (other < self) {
      linked_to = true;
    }
    if (other < self || other <= guests) {
      continue;
    }
    const std::size_t role =
        role_to_dial(core.settings(), addresses, protocol, parties[self], parties[other]);
    added.dialler =
        core.diallers().to(protocol, added.kind,
                           {protocol.name,
                            protocol.fingerprint,
                            protocol.roles[role],
                            parties,
                            self,
                            other,
                            {},
                            tree()},
                           dial_address(core.settings(), addresses, protocol.roles[role]));
  }
}

bool plan::is_below(std::size_t party, std::size_t top) const noexcept {
  while (party > top && party < parents.size()) {
    party = parents[party];
  }
  return party == top;
}

std::shared_ptr<plan> plan::guess(node_core& core, const role_group& first,
                                  const address_overrides& overrides,
                                  const std::vector<role_set>& guests) {
  std::vector<role_set> fixed{first.roles};
  fixed.insert(fixed.end(), guests.begin(), guests.end());
  return std::make_shared<plan>(core, first.protocol, depth_first_order(first.protocol, fixed, {}),
                                std::nullopt, 0, overrides, guests.size());
}

std::shared_ptr<plan> plan::regrouped(node_core& core, const manifest& protocol,
                                      const role_set& together) const {
  std::vector<role_set> groups{together};
  std::ranges::sort(groups.front());
  for (const role_set& each : parties) {
    if (std::ranges::find_first_of(each, together) == each.end()) {
      groups.push_back(each);
    }
  }
  return std::make_shared<plan>(core, protocol, depth_first_order(protocol, fixed(), groups),
                                std::nullopt, 0, addresses, guests);
}

} // namespace colloquy::detail
