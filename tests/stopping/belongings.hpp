#pragma once

#include "endpoints.hpp"

#include <array>
#include <type_traits>
#include <utility>
#include <variant>

namespace stopping {

/// Finds a task's endpoints by number, wherever they are: in its parameters or in its locals.
class belongings {
public:
  belongings() = default;
  belongings(const belongings&) = delete;
  belongings& operator=(const belongings&) = delete;
  ~belongings() = default;

  [[nodiscard]] bool has(id end) const { return end != nobody && where_[end].has_value(); }

  /// Null if the task lacks that endpoint, or if it is of another type.
  template <class Endpoint> [[nodiscard]] Endpoint* find(id end) const {
    return has(end) && std::holds_alternative<Endpoint*>(*where_[end])
               ? std::get<Endpoint*>(*where_[end])
               : nullptr;
  }
  template <class Visitor> auto visit(id end, Visitor visitor) const {
    return std::visit([&](auto* found) { return visitor(*found); }, *where_[end]);
  }

  // These leave the endpoint where it is.
  template <class Endpoint> void note(id end, Endpoint& kept) {
    if (end != nobody) {
      where_[end] = &kept;
    }
  }
  void note(parcel& kept) {
    const auto note_if_there = [&](auto& field) {
      if (field) {
        note(kept.end, *field);
      }
    };
    std::apply([&](auto&... each) { (note_if_there(each), ...); }, fields_of(kept));
  }
  void forget(id end) { where_[end].reset(); }

  /// Moves the parcel's endpoint, if it has one, into a local.
  void keep(parcel& arrived) {
    if (const id end = arrived.end; end != nobody) {
      note(locals_[end] = std::move(arrived));
    }
  }

  /// An empty parcel if the task lacks that endpoint.
  parcel take(id end) {
    if (!has(end)) {
      return {};
    }
    parcel taken = visit(end, [&](auto& found) { return wrap(end, std::move(found)); });
    forget(end);
    return taken;
  }

  template <class Endpoint> static parcel wrap(id end, Endpoint loose) {
    parcel wrapped{.end = end};
    std::get<std::optional<Endpoint>&>(fields_of(wrapped)).emplace(std::move(loose));
    return wrapped;
  }

private:
  template <class... Endpoints> using fields = std::tuple<std::optional<Endpoints>&...>;

  static fields<stream_out, stream_in, single_out, single_in> fields_of(parcel& whole) {
    return {whole.as_stream_out, whole.as_stream_in, whole.as_single_out, whole.as_single_in};
  }

  std::array<std::optional<std::variant<stream_out*, stream_in*, single_out*, single_in*>>,
             most_ends>
      where_;
  std::array<parcel, most_ends> locals_;
};

} // namespace stopping
