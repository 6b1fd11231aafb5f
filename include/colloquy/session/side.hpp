#pragma once

#include <colloquy/protocol/protocol.hpp>
#include <colloquy/protocol/query.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/unique_port.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/refuse.hpp>

#include <array>
#include <cstddef>

namespace colloquy {

// `P` is not constrained, so that a specialisation can say why a type is no protocol.
template <class P, class Role, int State = 0> class endpoint;

namespace detail {

/// Stands for a label or a peer that the caller left out.
struct unstated;

/// The state of a chain whose last step yields a result, and after which nothing can be chained.
inline constexpr int yielded = -1;

template <class P, class Role> constexpr bool has_role() {
  if constexpr (index_of<Role, roles_of<P>> == none) {
    COLLOQUY_DETAIL_REFUSE(
        type_name<Role>, " is not a role of ", protocol_name<P>(),
        type_name<Role>.starts_with("may_crash<") ? "; write may_crash only in roles<...>" : "");
  }
  return true;
}

/// One role's side of a protocol: the pair of `P` and `Role`, with what the steps ask of it during
/// compilation. A template parameter named `Side` is always one of these.
template <class P, class Role> struct side {
  static constexpr const protocol_view& protocol = view_of<P>;
  static constexpr std::size_t role =
      index_of<Role, roles_of<P>> == none ? 0 : index_of<Role, roles_of<P>>;

  template <int State> using endpoint_at = endpoint<P, Role, State>;
  template <std::size_t Label> using label = type_at<Label, labels_of<P>>;
  template <class Label> static constexpr std::size_t label_index = index_of<Label, labels_of<P>>;
  template <class Peer> static constexpr std::size_t peer_index = index_of<Peer, roles_of<P>>;

  static constexpr position at(int state) {
    return {protocol, role, static_cast<std::size_t>(state)};
  }

  /// The number of the port through which it acts in `state`.
  static constexpr std::size_t port_at(int state) {
    return protocol.has_strands() ? at(state).port() : role;
  }

  /// `own` has come to `State`. If that is the end of a strand whose role may crash, its port
  /// records so.
  template <int State> COLLOQUY_DETAIL_HOT static void reach([[maybe_unused]] port* own) noexcept {
    if constexpr (protocol.has_strands() && protocol.may_crash(role) &&
                  at(State).must(direction::join)) {
      own->phase.store(port::ended);
    }
  }

  /// Whether it has such a move in any state.
  static constexpr bool ever(direction way, std::size_t number, bool implicit = false) {
    for (const move& each : protocol.machine(role).all()) {
      if (each.act.way == way && each.act.label == number && each.act.implicit == implicit) {
        return true;
      }
    }
    return false;
  }

  [[noreturn]] static void reused() { throw_reused(protocol_name<P>(), type_name<Role>); }
};

/// What can arrive at `Side` in `State`. Each *kind* is a label with the state that follows it.
template <class Side, int State> struct inbound {
  static constexpr std::size_t size = arrivals(Side::at(State)).size();
  static constexpr std::array<transition, size> kinds = [] {
    std::array<transition, size> kept{};
    const plain_vector<transition> found = arrivals(Side::at(State));
    for (std::size_t i = 0; i < size; ++i) {
      kept[i] = found[i];
    }
    return kept;
  }();

  template <std::size_t Kind> using message = typename Side::template label<kinds[Kind].act.label>;
  template <std::size_t Kind>
  using next = typename Side::template endpoint_at<static_cast<int>(kinds[Kind].target)>;
};

/// Calls `visitor` with `index`, which is below `Size`, as a constant.
template <std::size_t Size, std::size_t First = 0, class Visitor>
COLLOQUY_DETAIL_HOT inline decltype(auto) with_index(std::size_t index, Visitor&& visitor) {
  if constexpr (First + 1 < Size) {
    if (index != First) {
      return detail::with_index<Size, First + 1>(index, visitor);
    }
  }
  return visitor(std::integral_constant<std::size_t, First>{});
}

} // namespace detail
} // namespace colloquy
