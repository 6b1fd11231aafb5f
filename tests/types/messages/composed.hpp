#pragma once

// Composes types from a seed during compilation, and makes values of them from a seed at run time.

#include <colloquy/tcp.hpp>

#include <boost/circular_buffer.hpp>
#include <boost/container/flat_map.hpp>
#include <boost/container/static_vector.hpp>

#include <bit>
#include <chrono>
#include <cmath>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <random>
#include <set>
#include <unordered_map>

namespace composed {

enum class Colour : std::int8_t {};

template <class First, class Second> struct Record {
  First first;
  Second second;
  bool operator==(const Record&) const = default;
};

template <class T> struct Owner {
  std::unique_ptr<T> pointer;
  bool operator==(const Owner& other) const {
    return pointer && other.pointer ? *pointer == *other.pointer : pointer == other.pointer;
  }
};

template <class T> struct Derived : std::vector<T> {};

/// Travels through a codec.
template <class T> class Coded {
public:
  Coded() = default;
  explicit Coded(T given) : inner(std::move(given)) {}
  bool operator==(const Coded&) const = default;
  T inner = T();
};

} // namespace composed

template <class T> struct colloquy::tcp::codec<composed::Coded<T>> {
  static const T& encode(const composed::Coded<T>& value) { return value.inner; }
  static composed::Coded<T> decode(T inner) { return composed::Coded<T>{std::move(inner)}; }
};

namespace composed {

using colloquy::detail::type_at;
using colloquy::detail::type_list;

constexpr std::uint64_t mix(std::uint64_t seed) {
  seed = (seed + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9;
  return seed ^ (seed >> 29U);
}

template <std::uint64_t Seed, class List> using one_of = type_at<mix(Seed) % List::size, List>;

using keys = type_list<char, std::int16_t, std::uint64_t, Colour, std::string>;
using leaves = type_list<bool, char, std::byte, unsigned char, std::int8_t, int, std::int64_t,
                         std::uint64_t, wchar_t, float, double, Colour, std::string, std::u16string,
                         std::monostate, std::chrono::microseconds, std::chrono::sys_seconds>;

inline constexpr std::size_t forms = 19;

template <std::uint64_t Seed, int Depth, bool MoveOnly, std::size_t Form> auto compose();

/// `MoveOnly` allows a type that cannot be copied, which containers that may copy must not get.
template <std::uint64_t Seed, int Depth, bool MoveOnly = true, std::size_t Form = Seed % forms>
using type = typename decltype(compose<Seed, Depth, MoveOnly, Form>())::type;

template <std::uint64_t Seed, int Depth, bool MoveOnly, std::size_t Form> auto compose() {
  using std::type_identity;
  using key = one_of<Seed, keys>;
  constexpr std::uint64_t a = mix(Seed);
  constexpr std::uint64_t b = mix(~Seed);
  constexpr int below = Depth - 1;
  // clang-format off
  if constexpr (Depth == 0) { return type_identity<one_of<Seed, leaves>>{}; }
  else if constexpr (Form == 0) { return type_identity<std::vector<type<a, below, false>>>{}; }
  else if constexpr (Form == 1) { return type_identity<std::deque<type<a, below, false>>>{}; }
  else if constexpr (Form == 2) { return type_identity<std::list<type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 3) { return type_identity<std::forward_list<type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 4) { return type_identity<std::array<type<a, below, MoveOnly>, 2>>{}; }
  else if constexpr (Form == 5) { return type_identity<std::multiset<key>>{}; }
  else if constexpr (Form == 6) { return type_identity<std::multimap<key, type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 7) { return type_identity<std::unordered_map<key, type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 8) { return type_identity<boost::container::flat_map<key, type<a, below, false>>>{}; }
  else if constexpr (Form == 9) { return type_identity<boost::container::static_vector<type<a, below, false>, 3>>{}; }
  else if constexpr (Form == 10) { return type_identity<boost::circular_buffer<type<a, below, false>>>{}; }
  else if constexpr (Form == 11) { return type_identity<Derived<type<a, below, false>>>{}; }
  else if constexpr (Form == 12) { return type_identity<std::variant<type<a, below, false>, type<b, below, false>>>{}; }
  else if constexpr (Form == 13) { return type_identity<std::tuple<type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 14) { return type_identity<std::pair<key, type<a, below, MoveOnly>>>{}; }
  else if constexpr (Form == 15) { return type_identity<Record<type<a, below, MoveOnly>, type<b, below, MoveOnly>>>{}; }
  else if constexpr (Form == 16) { return type_identity<Coded<type<a, below, false>>>{}; }
  else if constexpr (Form == 17 && MoveOnly) { return type_identity<Owner<type<a, below, true>>>{}; }
  else { return type_identity<std::optional<type<a, below, false>>>{}; }
  // clang-format on
}

/// Makes values. It goes by the types' members, and shares nothing with the code under test.
class maker {
public:
  explicit maker(std::uint64_t seed) : random_{seed} {}

  template <class T> T make() {
    T value = T();
    fill(value);
    return value;
  }

private:
  std::size_t below(std::size_t limit) { return random_() % limit; }

  /// Of any width and either sign, so that each of MessagePack's forms is used.
  std::uint64_t number() {
    const std::uint64_t bits = random_();
    const std::uint64_t small = bits >> below(64);
    return below(2) == 0 ? small : ~small;
  }

  template <class T> void fill(T& value) {
    if constexpr (std::is_same_v<T, bool>) {
      value = below(2) == 0;
    } else if constexpr (std::is_floating_point_v<T>) {
      using bits = std::conditional_t<sizeof(T) == 4, std::uint32_t, std::uint64_t>;
      value = std::bit_cast<T>(static_cast<bits>(random_()));
      value = std::isnan(value) ? std::numeric_limits<T>::infinity() : value;
    } else if constexpr (std::is_scalar_v<T>) {
      value = static_cast<T>(number());
    } else if constexpr (requires { value.time_since_epoch(); }) {
      value = T{make<typename T::duration>()};
    } else if constexpr (requires { typename T::rep; }) {
      value = T{make<typename T::rep>()};
    } else if constexpr (requires { value.second; }) {
      fill(value.first);
      fill(value.second);
    } else if constexpr (requires { value.inner; }) {
      fill(value.inner);
    } else if constexpr (requires { value.begin(); }) {
      fill_container(value);
    }
  }

  template <class T> void fill_container(T& values) {
    if constexpr (requires { values.set_capacity(1); }) {
      values.set_capacity(below(4));
    }
    for (std::size_t left = below(4); left > 0; --left) {
      if constexpr (requires { typename T::mapped_type; }) {
        auto key = make<typename T::key_type>();
        values.emplace(std::move(key), make<typename T::mapped_type>());
      } else if constexpr (requires { typename T::key_type; }) {
        values.insert(make<typename T::value_type>());
      } else if constexpr (requires { values.before_begin(); }) {
        values.push_front(make<typename T::value_type>());
      } else {
        values.push_back(make<typename T::value_type>());
      }
    }
  }

  template <class T> void fill(std::array<T, 2>& values) {
    fill(values[0]);
    fill(values[1]);
  }
  template <class T> void fill(std::tuple<T>& value) { fill(std::get<0>(value)); }
  template <class T, class U> void fill(std::variant<T, U>& value) {
    if (below(2) == 0) {
      value.template emplace<0>(make<T>());
    } else {
      value.template emplace<1>(make<U>());
    }
  }
  template <class T> void fill(std::optional<T>& value) {
    if (below(3) != 0) {
      value.emplace(make<T>());
    }
  }
  template <class T> void fill(Owner<T>& value) {
    if (below(3) != 0) {
      value.pointer = std::make_unique<T>(make<T>());
    }
  }

  std::mt19937_64 random_;
};

} // namespace composed
