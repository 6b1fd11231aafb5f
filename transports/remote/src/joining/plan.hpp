#pragma once

// Who invites whom in a session, as one of its parties sees it. The first party decides.
//
// The parties are listed in the order of a depth-first walk from the party that connects, and of
// two parties that talk the earlier dials the later. The tree of invitations keeps that order, so
// that sessions of both wire versions wait for seats in one order. As far as that allows, each
// party is invited by the one nearest to the root among those that it talks to. Any other two that
// talk are linked.
//
// If roles may crash, no party may depend on one that can. So the arbiter invites all the others.
// It is the first party, or the second if the first has no reliable role.

#include <dialling/dialler.hpp>
#include <party/role_group.hpp>
#include <party/stream.hpp>

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace colloquy::detail {

/// Whether each of so many parties is invited by an earlier one, if `given` says who is.
[[nodiscard]] bool is_tree(const party_tree& given, std::size_t parties) noexcept;

/// The parties of a session and their tree, with a dialler for each neighbour that this one dials.
/// Many sessions share it.
class plan {
public:
  struct neighbour {
    std::size_t party;
    stream::relation kind;
    /// Null if the neighbour dials, or is a guest.
    std::shared_ptr<detail::dialler> dialler;
  };

  /// `all` must be well formed, and have every role. Without `given`, the tree is derived. `own` is
  /// this party's index, and `met` the number of guests.
  plan(node_core& core, const manifest& protocol, std::vector<role_set> all,
       const party_tree& given, std::size_t own, address_overrides overrides = {},
       std::size_t met = 0);

  /// The first plan of the party that connects, which assumes that each other role is a party of
  /// its own.
  static std::shared_ptr<plan> guess(node_core& core, const role_group& first,
                                     const address_overrides& overrides,
                                     const std::vector<role_set>& guests = {});
  /// The next plan, once it is known that one node plays `together`, which must be well formed.
  [[nodiscard]] std::shared_ptr<plan> regrouped(node_core& core, const manifest& protocol,
                                                const role_set& together) const;

  /// Whether `party` is `top`, or is invited through it.
  [[nodiscard]] bool is_below(std::size_t party, std::size_t top) const noexcept;

  /// The tree as `bind` and `summon` carry it.
  [[nodiscard]] party_tree tree() const {
    return parties.size() > 2 ? party_tree{parents} : std::nullopt;
  }

  /// The first party and its guests, which no regrouping changes.
  [[nodiscard]] std::span<const role_set> fixed() const noexcept {
    return std::span{parties}.first(1 + guests);
  }

  const std::vector<role_set> parties;
  const std::size_t self;
  const std::size_t arbiter; ///< `none` unless roles may crash.
  const address_overrides addresses;
  /// At the first party: how many of the parties that follow it are guests.
  const std::size_t guests;
  std::vector<neighbour> neighbours;      ///< The parent comes first, then all in order.
  std::vector<std::size_t> parents;       ///< By party; 0 for the first.
  std::vector<std::size_t> subtree_sizes; ///< By party; each counts itself.
  bool linked_to = false;                 ///< Whether an earlier party links to this one.
  bool proven = false;                    ///< At the first party: a session has been joined by it.
};

} // namespace colloquy::detail
