#pragma once

#include <colloquy/protocol/syntax.hpp>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace oracle {

using colloquy::detail::none;
using colloquy::detail::syntax;
using colloquy::detail::term;
using colloquy::detail::term_kind;

inline constexpr std::size_t max_roles = 5;

/// A set of roles, of channels or of pars.
using bits = std::uint64_t;
constexpr bits bit(std::size_t index) { return bits{1} << index; }
constexpr bool has(bits set, std::size_t index) { return (set & bit(index)) != 0; }
constexpr std::size_t channel(std::size_t from, std::size_t to) { return (from * max_roles) + to; }

/// Writes a small global protocol from a seed.
///
/// Nearly all protocols that are drawn blindly are refused for a dull reason. So within a branch
/// the sender is usually a role that has heard something in that branch, and the branch usually
/// ends by telling the other roles, each from whichever sender comes up.
class generator {
public:
  static syntax protocol(std::uint64_t seed, bool with_par = true) {
    return generator{seed, with_par}.written_;
  }

private:
  /// What holds at the place where the next term is written.
  struct scope {
    bits channels = 0;        ///< Those that may be used.
    bits informed = ~bits{0}; ///< The roles that have heard something since the last choice.
    bits dead = 0;            ///< The roles whose crash branch this is.
    std::size_t label = none; ///< The one that this branch prefers.
    std::size_t depth = 0;
    std::size_t loops = 0;
    std::size_t first_loop = 0; ///< Those before it are outside the nearest par.
  };

  static constexpr std::array<std::string_view, max_roles> role_names{"A", "B", "C", "D", "E"};
  static constexpr std::array<std::string_view, 4> loop_names{"L", "M", "N", "O"};
  static constexpr std::size_t labels = 3;

  generator(std::uint64_t seed, bool with_par) : random_{seed} {
    const std::size_t roles = std::array<std::size_t, 8>{2, 3, 3, 3, 4, 4, 4, 5}[below(8)];
    written_.roles = {role_names.begin(), role_names.begin() + roles};
    written_.labels = {"x", "y", "z"};
    if (one_in(6)) {
      fragile_ = below(roles);
      written_.marks.resize(roles, none);
      written_.marks[fragile_] = labels;
      written_.labels.emplace_back("crash");
    }
    pars_left_ = with_par && one_in(2) ? 1 + below(3) : 0;
    announces_ = one_in(5);
    carelessness_ = std::array<std::size_t, 3>{3, 8, 30}[below(3)];
    size_ = 10 + below(30);
    scope whole;
    for (std::size_t from = 0; from < roles; ++from) {
      for (std::size_t to = 0; to < roles; ++to) {
        whole.channels |= from == to ? 0 : bit(channel(from, to));
      }
    }
    const std::size_t root = written_.open({});
    steps(whole);
    written_.close(root);
  }

  // SplitMix64, whose state is cheap to save and gives the same numbers on every platform.
  std::size_t below(std::size_t limit) {
    std::uint64_t mixed = random_ += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return (mixed ^ (mixed >> 31U)) % limit;
  }
  bool one_in(std::size_t count) { return below(count) == 0; }
  bool careless() { return one_in(carelessness_); }
  [[nodiscard]] bool full() const { return written_.terms.size() > size_; }

  /// One of `preferred`, or one of `others` if there is none.
  std::size_t pick(bits preferred, bits others = 0) {
    bits set = preferred != 0 ? preferred : others;
    for (auto skip = below(static_cast<std::size_t>(std::popcount(set))); skip > 0; --skip) {
      set &= set - 1;
    }
    return static_cast<std::size_t>(std::countr_zero(set));
  }

  static bits between(const scope& here, bits senders, bits receivers = ~bits{0}) {
    bits found = 0;
    for (std::size_t from = 0; from < max_roles; ++from) {
      found |= has(senders, from) ? (receivers & (bit(max_roles) - 1)) << channel(from, 0) : 0;
    }
    return found & here.channels;
  }
  std::size_t any_channel(const scope& here) {
    return pick(careless() ? 0 : between(here, here.informed), here.channels);
  }

  void message(scope& here, std::size_t on, std::size_t label, bool crash = false) {
    const std::size_t from = on / max_roles;
    const std::size_t to = on % max_roles;
    const term sent{.kind = term_kind::message,
                    .role = from,
                    .label = label,
                    .crash = crash || has(here.dead, from)};
    const bits others = between(here, bit(from), ~bit(to));
    if (others != 0 && !written_.in_or_crash && from != fragile_ && one_in(8)) {
      const std::size_t second = pick(others) % max_roles;
      written_.add_message(sent, {to, second});
      here.informed |= bit(second);
    } else {
      written_.add_message(sent, {to});
    }
    here.informed |= bit(to);
  }

  /// A message that starts no branch, so the crash of its sender goes on as it does.
  void plain_message(scope& here, std::size_t on) {
    written_.in_or_crash = on / max_roles == fragile_;
    message(here, on, here.label == none || one_in(4) ? below(labels) : here.label);
    written_.in_or_crash = false;
  }

  /// Like the other functions that return a `bool`, says whether control can reach the next term.
  bool steps(scope& here) {
    for (std::size_t left = below(here.depth == 0 ? 3 : 2); left > 0; --left) {
      plain_message(here, any_channel(here));
    }
    if (here.depth > 0 && (full() || here.depth > 3 || one_in(2))) {
      return true;
    }
    const bool goes_on = compound(here);
    if (goes_on ? !one_in(3) : !one_in(30)) {
      return goes_on;
    }
    if (!full() && one_in(3)) {
      return compound(here) && goes_on;
    }
    plain_message(here, any_channel(here));
    return goes_on;
  }

  bool compound(scope& here) {
    if (pars_left_ > 0 && std::popcount(here.channels) > 1 && one_in(2)) {
      return par(here);
    }
    return here.loops < loop_names.size() && one_in(2) ? loop(here) : choice(here);
  }

  bool loop(scope& here) {
    scope inner = here;
    const std::size_t own =
        written_.open({.kind = term_kind::rec, .name = loop_names.at(inner.loops++)});
    bool goes_on = true;
    if (pars_left_ > 0 && std::popcount(here.channels) > 1 && one_in(3)) {
      goes_on = par(inner);
    } else if (one_in(3)) {
      plain_message(inner, any_channel(inner));
    }
    goes_on = goes_on && choice(inner);
    if (goes_on && one_in(20)) {
      goes_on = jump(inner);
    }
    written_.close(own);
    return goes_on;
  }

  bool jump(const scope& here) {
    const std::size_t target =
        one_in(3) ? here.first_loop + below(here.loops - here.first_loop) : here.loops - 1;
    written_.add({.kind = term_kind::again, .name = loop_names.at(target)});
    return false;
  }

  bool par(scope& here) {
    --pars_left_;
    const std::size_t count = std::popcount(here.channels) > 2 && one_in(4) ? 3 : 2;
    std::array<bits, 3> shares{};
    bits unused = here.channels;
    for (std::size_t i = 0, wanted = count + below(6); i < wanted && unused != 0; ++i) {
      // The first channel of each branch is from an informed role, if one is left.
      const std::size_t taken = pick(i < count ? unused & between(here, here.informed) : 0, unused);
      shares.at(i < count ? i : below(count)) |= bit(taken);
      unused &= ~bit(taken);
    }
    const std::size_t own = written_.open({.kind = term_kind::par});
    const scope before = here;
    bool goes_on = true;
    for (std::size_t i = 0; i < count; ++i) {
      scope inner = before;
      inner.channels = shares.at(i);
      inner.first_loop = inner.loops;
      ++inner.depth;
      const std::size_t branch = written_.open({});
      goes_on = steps(inner) && goes_on;
      if (written_.terms.size() == branch + 1) {
        plain_message(inner, any_channel(inner));
      }
      written_.close(branch);
      here.informed |= inner.informed;
    }
    written_.close(own);
    return goes_on;
  }

  bool choice(scope& here, std::size_t chooser = none) {
    const std::size_t usual =
        chooser == none ? any_channel(here) : pick(between(here, bit(chooser)));
    chooser = usual / max_roles;
    if (has(here.dead, chooser)) {
      plain_message(here, usual);
      return true;
    }
    const std::size_t own =
        written_.open({.kind = announces_ && !one_in(3) ? term_kind::announced : term_kind::choice,
                       .role = chooser});
    const bool may_crash = chooser == fragile_;
    const bool spreads = !may_crash && one_in(3);
    const bool shares_prefix = !may_crash && one_in(6);
    const std::uint64_t prefix_seed = random_ * 3;
    // The roles that the branches take care to tell.
    const bits audience = one_in(4) ? below(bit(max_roles)) : ~bits{0};
    const std::size_t count = may_crash ? 2 + below(2) : 2 + (below(5) / 4);
    const std::size_t exit = below(count);
    bool goes_on = false;
    for (std::size_t i = 0; i < count; ++i) {
      scope inner = here;
      inner.informed = bit(chooser);
      inner.label = i;
      ++inner.depth;
      const std::size_t branch = written_.open({});
      if (shares_prefix) {
        prefix(inner, usual, prefix_seed);
      }
      const std::size_t first = spreads ? pick(between(here, bit(chooser))) : usual;
      const bool crash = may_crash && i + 1 == count;
      inner.dead |= crash ? bit(chooser) : 0;
      const bool may_jump = here.loops > here.first_loop;
      bool reaches_end = true;
      if (may_jump && !may_crash && one_in(40)) {
        reaches_end = jump(inner);
      } else if (!may_crash && !full() && inner.depth < 3 && one_in(20)) {
        reaches_end = choice(inner, chooser);
      } else {
        message(inner, first, careless() ? below(labels) : i, crash);
        const bool repeats = may_jump && (i == exit ? one_in(12) : !one_in(4));
        const bool tells_first = one_in(2);
        const bits told = repeats && one_in(3) ? 0 : audience;
        tell(inner, tells_first ? told : 0);
        reaches_end = steps(inner);
        if (reaches_end) {
          tell(inner, told);
          reaches_end = !repeats || jump(inner);
        }
      }
      goes_on = goes_on || reaches_end;
      written_.close(branch);
    }
    written_.close(own);
    return goes_on;
  }

  /// Writes the same few steps whenever it is given the same `seed`.
  void prefix(scope inner, std::size_t first, std::uint64_t seed) {
    const std::uint64_t saved = random_;
    random_ = seed;
    inner.label = none;
    message(inner, first, below(labels));
    if (one_in(2)) {
      plain_message(inner, any_channel(inner));
    }
    random_ = saved;
  }

  void tell(scope& here, bits audience) {
    while (const bits open = between(here, here.informed, audience & ~here.informed)) {
      const std::size_t on = pick(open);
      audience &= ~bit(on % max_roles);
      if (!careless()) {
        plain_message(here, on);
      }
    }
  }

  std::uint64_t random_;
  syntax written_;
  std::size_t fragile_ = none; ///< The role that may crash.
  std::size_t pars_left_ = 0;
  std::size_t carelessness_ = 0;
  std::size_t size_ = 0; ///< No more compound terms are started beyond this many terms.
  bool announces_ = false;
};

} // namespace oracle
