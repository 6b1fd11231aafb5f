#pragma once

#include <colloquy/remote/casting.hpp>
#include <frames/frames.hpp>
#include <session/bridge.hpp>

#include <list>
#include <map>
#include <memory>
#include <utility>
#include <vector>

namespace colloquy::detail {

class node_core;
class plan;
class session_counters;

/// What earlier sessions have shown about how to join, for one set of addresses and guests.
struct plan_cache {
  std::shared_ptr<plan> last_plan;
  /// Until then, sessions are joined in wire version 1, because some node has needed that.
  instant version_1_until{};
};

/// Roles of one protocol that a node plays together, and what one of its workers keeps about them
/// from one session to the next.
struct role_group {
  role_group(const casting& cast, session_counters& counters);

  const manifest& protocol;
  session_counters& counts;
  const role_set named; ///< In the order of the call.
  role_set roles;       ///< Sorted.
  role_set peers;       ///< The other roles that they talk to.
  const bridge::wiring wiring;
  /// By label, what its last long string was decoded as.
  std::vector<text_form> text_forms;

  /// The result lasts until the next call. For a meeting, `met` are the guests, or at a guest all
  /// the parties.
  [[nodiscard]] plan_cache& plan_cache_for(const address_overrides& overrides,
                                           const std::vector<role_set>& met = {}) {
    return overrides.empty() && met.empty() ? usual : other_plan_cache({overrides, met});
  }

  using plan_cache_key = std::pair<address_overrides, std::vector<role_set>>;
  plan_cache usual;
  std::map<plan_cache_key, plan_cache> others;

private:
  plan_cache& other_plan_cache(const plan_cache_key& wanted);
};

/// The addresses that the caller's `routing` gives, if any.
[[nodiscard]] const address_overrides& overrides_of(const casting& cast);

/// The role groups of one core.
class role_group_table {
public:
  explicit role_group_table(node_core& core) noexcept : core_{core} {}

  [[nodiscard]] role_group& of(const casting& cast);
  /// Plans have timers, so they end on their worker.
  void forget_plans() noexcept;

private:
  node_core& core_;
  std::map<const manifest*, std::list<role_group>> by_protocol_;
};

/// Whether each party has roles, all among the first `roles`, and no role is in two.
[[nodiscard]] bool well_formed(const std::vector<role_set>& parties, std::size_t roles);
[[nodiscard]] bool has(std::span<const std::size_t> roles, std::size_t role) noexcept;
/// Whether any of `these` ever sends to, or receives from, any of `those`.
[[nodiscard]] bool talk(const manifest& protocol, std::span<const std::size_t> these,
                        std::span<const std::size_t> those) noexcept;

} // namespace colloquy::detail
