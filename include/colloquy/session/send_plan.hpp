#pragma once

#include <colloquy/protocol/query.hpp>
#include <colloquy/session/actions.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// The links of one `send`: its own message, then a multicast's copies and any announcements.
template <class Side, int State, class Peer, class Label> class send_plan {
  static constexpr bool peer_stated = !std::is_same_v<Peer, unstated>;
  static constexpr std::size_t label = Side::template label_index<Label>;
  static constexpr std::size_t peer = Side::template peer_index<Peer>;

  /// The moves that fit, by their numbers in the protocol.
  static constexpr plain_vector<std::size_t> candidates() {
    plain_vector<std::size_t> fitting;
    for (const move& each : Side::at(State).moves()) {
      if (each.act.way == direction::send && each.act.label == label &&
          (!peer_stated || each.act.peer == peer)) {
        fitting.push_back(static_cast<std::size_t>(&each - Side::protocol.moves));
      }
    }
    return fitting;
  }

  static constexpr plain_vector<std::size_t> moves() {
    plain_vector<std::size_t> all = candidates();
    for (;;) {
      const position next = Side::at(static_cast<int>(Side::protocol.moves[all.back()].target));
      if (!next.sends_implicitly()) {
        break;
      }
      all.push_back(static_cast<std::size_t>(next.moves().data() - Side::protocol.moves));
    }
    return all;
  }

  template <std::size_t Move, class First> static auto follower(const First& first) {
    constexpr std::size_t carried = Side::protocol.moves[Move].act.label;
    if constexpr (carried == label) {
      return sending<Side, Move, Label>{std::in_place, first.message()};
    } else {
      return sending<Side, Move, typename Side::template label<carried>>{std::in_place};
    }
  }

  template <class Prefix, class First, std::size_t... Is>
  COLLOQUY_DETAIL_HOT static auto append(Prefix&& prefix, First&& first,
                                         std::index_sequence<Is...> /*followers*/) {
    constexpr int next = static_cast<int>(Side::protocol.moves[moves().back()].target);
    return std::forward<Prefix>(prefix).template colloquy_then<next>(
        std::forward<First>(first), follower<moves()[Is + 1]>(first)...);
  }

public:
  /// Why `Args` cannot be sent; empty if they can.
  template <class... Args> static constexpr text mistake() {
    const position at = Side::at(State);
    const std::string_view role = Side::protocol.roles[Side::role];
    if constexpr (is_true<candidates().empty()>) {
      return at.cannot(say("send ", type_name<Label>, peer_stated ? " to " : "",
                           peer_stated ? type_name<Peer> : ""));
    } else if constexpr (is_true<(candidates().size() > 1)>) {
      return say(role, " can send ", type_name<Label>,
                 " to more than one role here; say which with send_to<Peer, ", type_name<Label>,
                 ">");
    } else if constexpr (!is_defined<Label>) {
      return only_declared<Label>();
    } else if constexpr (!std::is_constructible_v<Label, Args...>) {
      text given;
      (given.add(given.empty() ? "" : ", ", type_name<Args>), ...);
      return say(role, " cannot build the payload of ", type_name<Label>, " from (", given, ")");
    } else {
      const plain_vector<std::size_t> all = moves();
      if (!std::is_copy_constructible_v<Label> && all.size() > 1 &&
          Side::protocol.moves[all[1]].act.label == label) {
        return say(role, " cannot multicast ", type_name<Label>, ", because it cannot be copied");
      }
      return {};
    }
  }

  template <class Prefix, class... Args>
  COLLOQUY_DETAIL_HOT static auto extend(Prefix&& prefix, Args&&... args) {
    return append(std::forward<Prefix>(prefix),
                  sending<Side, moves()[0], Label>{std::in_place, std::forward<Args>(args)...},
                  std::make_index_sequence<moves().size() - 1>{});
  }
};

} // namespace colloquy::detail
