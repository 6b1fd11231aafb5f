#pragma once

#include <colloquy/local/mesh.hpp>
#include <colloquy/session/shape.hpp>
#include <colloquy/support/refuse.hpp>
#include <colloquy/tcp/wire_values.hpp>

#include <cstdint>
#include <new>
#include <string>
#include <vector>

namespace colloquy::detail {

/// One label on the wire. The functions are null for one that cannot travel.
struct wire_label {
  void (*encode)(encoder&, const void* payload) = nullptr;
  void (*decode)(decoder&, void* into) = nullptr;
  std::string shape = "local";
  bool named = true; ///< False for a type, such as `long`, that compilers spell differently.
};

template <class Label> wire_label wire_label_of() {
  if constexpr (holds<why_it_cannot_travel<Label>().empty()>) {
    return {[](encoder& out, const void* payload) {
              encode(out, *std::launder(static_cast<const Label*>(payload)));
            },
            [](decoder& in, void* into) { ::new (into) Label(decode<Label>(in)); },
            wire_shape<Label>(), !std::is_arithmetic_v<Label>};
  } else {
    return {};
  }
}

/// All that the TCP transport knows of a protocol.
struct manifest {
  manifest(const shape& described, const mesh& laid_out, std::vector<wire_label> all_labels);

  /// Whether either role ever sends to the other.
  [[nodiscard]] bool talk(std::size_t a, std::size_t b) const noexcept;

  const shape& kind;
  const mesh& layout;
  std::vector<wire_label> labels;
  std::string name;               ///< As every compiler spells it.
  std::vector<std::string> roles; ///< The same.
  std::string description;        ///< The canonical text of docs/wire-format.md.
  std::uint64_t fingerprint = 0;
};

template <session_protocol P> const manifest& manifest_of() {
  static const manifest instance = []<class... Labels>(type_list<Labels...>) {
    return manifest{shape_of<P>, mesh_of<P>(), {wire_label_of<Labels>()...}};
  }(labels_of<P>{});
  return instance;
}

/// Why the roles `Locals` of `P` cannot be in a process of their own; empty if they can.
template <class P, class... Locals, class... Labels>
constexpr text obstacle_to_travel(type_list<Labels...> /*labels*/) {
  const protocol_view& protocol = view_of<P>;
  const std::vector<text> reasons{why_it_cannot_travel<Labels>()...};
  const auto is_local = [](std::size_t role) {
    return (... || (role == index_of<Locals, roles_of<P>>));
  };
  for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
    for (const move& step : protocol.machine(role).all()) {
      if (is_local(role) && !is_local(step.act.peer) && !reasons[step.act.label].empty()) {
        return say(protocol.roles[role], " cannot ",
                   describe(step.act, protocol.roles, protocol.labels),
                   " over TCP: ", reasons[step.act.label]);
      }
    }
  }
  return {};
}

template <class P, class... Locals> constexpr bool can_travel() {
  if constexpr (distinct<type_list<Locals...>>::size != sizeof...(Locals)) {
    COLLOQUY_DETAIL_REFUSE("a node cannot play a role of ", protocol_name<P>(),
                           " twice in one session");
  } else if constexpr (sizeof...(Locals) == roles_of<P>::size) {
    COLLOQUY_DETAIL_REFUSE("a node cannot play every role of ", protocol_name<P>(),
                           "; use colloquy::open for a session in one process");
  } else if constexpr (holds<!obstacle_to_travel<P, Locals...>(labels_of<P>{}).empty()>) {
    COLLOQUY_DETAIL_REFUSE(obstacle_to_travel<P, Locals...>(labels_of<P>{}));
  }
  return true;
}

} // namespace colloquy::detail
