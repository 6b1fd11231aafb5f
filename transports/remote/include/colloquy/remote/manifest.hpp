#pragma once

#include <colloquy/remote/wire_collections.hpp>
#include <colloquy/remote/wire_obstacles.hpp>
#include <colloquy/remote/wire_values.hpp>
#include <colloquy/session/session_kind.hpp>
#include <colloquy/support/refuse.hpp>

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// A role's, a label's or a protocol's name as every compiler spells it.
std::string portable(std::string_view name);

struct encoded_schema;

/// One label on the wire. The functions are null for one that does not leave the node.
struct wire_label {
  /// These add and verify the check of a payload whose shape the description does not give.
  void write(encoder& out, const void* payload) const {
    if (check) {
      write_check(out);
    }
    encode(out, payload);
  }
  void read(decoder& in, void* into) const {
    if (check) {
      read_check(in);
    }
    decode(in, into);
  }
  void write_check(encoder& out) const;
  void read_check(decoder& in) const;

  std::string described; ///< The shape that the protocol's description gives.
  std::string shape;     ///< The exact shape, with the names of its fields.
  bool named = true;     ///< False for a type, such as `long`, that compilers spell differently.
  void (*encode)(encoder&, const void* payload) = nullptr;
  void (*decode)(decoder&, void* into) = nullptr;
  std::optional<std::uint32_t> check = {}; ///< Set by the manifest.
};

template <class Label, bool Leaves> constexpr text obstacle_to_label() {
  if constexpr (Leaves) {
    return why_it_cannot_travel<Label>();
  } else {
    return {};
  }
}

template <class Label, bool Leaves>
  requires is_crashed<Label>
wire_label wire_label_of() {
  return {"()", "()"};
}

template <class Label, bool Leaves> wire_label wire_label_of() {
  wire_label made{described_shape<Label>(), named_shape<Label>(),
                  !std::is_arithmetic_v<Label> || kind_of<Label>() == wire_kind::cannot_travel};
  if constexpr (Leaves && is_true<obstacle_to_label<Label, Leaves>().empty()>) {
    made.encode = [](encoder& out, const void* payload) {
      detail::encode(out, *std::launder(static_cast<const Label*>(payload)));
    };
    made.decode = [](decoder& in, void* into) { ::new (into) Label(detail::decode<Label>(in)); };
  }
  return made;
}

/// All that a node knows of a protocol.
struct manifest {
  manifest(const session_kind& described, std::vector<wire_label> all_labels);

  /// Whether either role ever sends to the other.
  [[nodiscard]] bool talk(std::size_t a, std::size_t b) const noexcept;
  /// Whether any role may crash.
  [[nodiscard]] bool has_marks() const noexcept { return !kind.protocol.marks.empty(); }
  /// Whether a session can go on without a node that plays `these`.
  [[nodiscard]] bool may_all_crash(std::span<const std::size_t> these) const noexcept;

  const session_kind& kind;
  std::vector<wire_label> labels;
  std::string name;               ///< As every compiler spells it.
  std::vector<std::string> roles; ///< The same.
  std::string description;        ///< The canonical text of docs/wire-format.md.
  std::uint64_t fingerprint = 0;
  /// What tells peers of this version. Null if the protocol is too large for that.
  std::shared_ptr<const encoded_schema> wire_schema;
};

/// A step by which one of a node's roles sends to, or receives from, another node.
struct crossing {
  std::size_t role = none;
  const move* step = nullptr;
};

/// For each label of `P`, the first crossing of a node that plays `Locals`, if there is one.
template <class P, class... Locals>
inline constexpr auto crossings = [] {
  const protocol_view& protocol = view_of<P>;
  const auto is_local = []([[maybe_unused]] std::size_t role) {
    return (... || (role == index_of<Locals, roles_of<P>>));
  };
  std::array<crossing, labels_of<P>::size> found{};
  for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
    for (const move& step : protocol.machine(role).all()) {
      if (step.act.is_message() && is_local(role) && !is_local(step.act.peer) && !step.act.crash &&
          found[step.act.label].role == none) {
        found[step.act.label] = {role, &step};
      }
    }
  }
  return found;
}();

template <class P, class... Locals, class... Labels, std::size_t... Is>
std::vector<wire_label> wire_labels(type_list<Labels...> /*labels*/,
                                    std::index_sequence<Is...> /*numbers*/) {
  return {wire_label_of<Labels, crossings<P, Locals...>[Is].role != none>()...};
}

/// For a node that plays `Locals`. The description is the same whichever those are.
template <session_protocol P, class... Locals> const manifest& manifest_of() {
  // Never destroyed, because a node may be a global that was made earlier.
  static const manifest* const instance = new manifest{
      session_kind_of<P>,
      wire_labels<P, Locals...>(labels_of<P>{}, std::make_index_sequence<labels_of<P>::size>{})};
  return *instance;
}

template <class P, class... Locals, class... Labels, std::size_t... Is>
constexpr text first_obstacle_to_travel(type_list<Labels...> /*labels*/,
                                        std::index_sequence<Is...> /*numbers*/) {
  const protocol_view& protocol = view_of<P>;
  const std::array<text (*)(), sizeof...(Labels)> reasons{
      &obstacle_to_label < Labels, crossings<P, Locals...>[Is].role != none > ...};
  for (std::size_t label = 0; label < reasons.size(); ++label) {
    if (!reasons[label]().empty()) {
      const crossing& first = crossings<P, Locals...>[label];
      return say(protocol.roles[first.role], " cannot ",
                 describe(first.step->act, protocol.roles, protocol.labels),
                 " over TCP: ", reasons[label]());
    }
  }
  return {};
}

/// Why the roles `Locals` of `P` cannot be in a process of their own; empty if they can.
template <class P, class... Locals> constexpr text obstacle_to_travel() {
  return first_obstacle_to_travel<P, Locals...>(labels_of<P>{},
                                                std::make_index_sequence<labels_of<P>::size>{});
}

template <class P, class... Locals> constexpr bool can_travel() {
  if constexpr (sizeof...(Locals) == roles_of<P>::size) {
    COLLOQUY_DETAIL_REFUSE("a node cannot play every role of ", protocol_name<P>(),
                           "; use colloquy::open for a session in one process");
  } else if constexpr (P::colloquy_source::marked_types::size == roles_of<P>::size) {
    COLLOQUY_DETAIL_REFUSE("every role of ", protocol_name<P>(),
                           " may crash, but over a network one must decide who has",
                           "; leave one role without may_crash");
  } else if constexpr (is_true<!obstacle_to_travel<P, Locals...>().empty()>) {
    COLLOQUY_DETAIL_REFUSE(obstacle_to_travel<P, Locals...>());
  }
  return true;
}

} // namespace colloquy::detail
