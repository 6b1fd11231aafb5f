#pragma once

// A tuple that instantiates less than a `std::tuple`.

#include <colloquy/support/compiler.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

template <std::size_t Index, class T> struct pack_item {
  T value;
};

template <class Indices, class... Ts> struct indexed_pack;

template <std::size_t... Is, class... Ts>
struct indexed_pack<std::index_sequence<Is...>, Ts...> : pack_item<Is, Ts>... {
  template <class... Args>
  COLLOQUY_DETAIL_HOT explicit indexed_pack(std::in_place_t /*build*/, Args&&... args)
      : pack_item<Is, Ts>{static_cast<Args&&>(args)}... {}
};

template <class... Ts> using pack = indexed_pack<std::index_sequence_for<Ts...>, Ts...>;

template <std::size_t Index, class T>
COLLOQUY_DETAIL_HOT inline T& item(pack_item<Index, T>& items) noexcept {
  return items.value;
}

} // namespace colloquy::detail
