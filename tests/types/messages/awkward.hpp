#pragma once

// Types that were never meant to be looked into.

#include <colloquy/tcp.hpp>

#include <nlohmann/json.hpp>

#include <any>
#include <array>
#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

// NOLINTBEGIN(*-explicit-*,*-forwarding-reference-overload)
namespace awkward {

struct AnonymousUnion {
  std::string name;
  union {
    int key;
    float wheel;
  };
};
struct OnlyAUnion {
  union {
    int key;
    float wheel;
  };
};
struct AnonymousStruct {
  std::string name;
  __extension__ struct {
    int x;
  };
};

struct ByValue {
  template <std::convertible_to<int> T> ByValue(T /*anything*/) {}
};
struct ByReference {
  ByReference() = default;
  template <class T> constexpr ByReference(const T& /*anything*/) {}
};
struct Greedy {
  std::string name;
  ByValue second = 1;
};
struct Greedier {
  std::string name;
  ByReference second;
};
struct Sized {
  template <class T> constexpr Sized(T&& range) : size{range.size()} {}
  std::size_t size;
};
struct HoldsSized {
  std::string name;
  Sized second = std::string_view{};
};
struct HoldsAny {
  std::any first;
  std::string name;
};
struct HoldsJson {
  nlohmann::json value;
};

inline int somewhere = 0;
struct DefaultedReference {
  std::string name;
  int& count = somewhere;
};
struct ConstReference {
  const std::string& name;
};
struct RvalueReference {
  int id;
  std::string&& name;
};

struct CArray {
  std::string name;
  int one[1];
};
struct DefaultedArray {
  std::string name;
  std::reference_wrapper<int> both[2] = {somewhere, somewhere};
};
struct FromVariant : std::variant<int, std::string> {};
struct FromOptional : std::optional<std::string> {
  int more;
};
struct FromTuple : std::tuple<int, std::string> {};
struct LikeATuple {
  std::string name;
  int second;
};

struct Hidden;
struct Pimpl {
  std::unique_ptr<Hidden> hidden;
  ~Pimpl();
};

template <int N> struct Endless {
  std::unique_ptr<Endless<N + 1>> next;
};

class Circular {
public:
  Circular() = default;

private:
  [[maybe_unused]] int number_ = 0;
};
class Viewed {
public:
  Viewed() = default;

private:
  std::string name_;
};

} // namespace awkward
// NOLINTEND(*-explicit-*,*-forwarding-reference-overload)

template <> struct std::tuple_size<awkward::LikeATuple> : std::integral_constant<std::size_t, 1> {};

template <> struct colloquy::tcp::codec<awkward::Circular> {
  static awkward::Circular encode(const awkward::Circular& value) { return value; }
  static awkward::Circular decode(awkward::Circular value) { return value; }
};

template <> struct colloquy::tcp::codec<awkward::Viewed> {
  static std::string_view encode(const awkward::Viewed& /*value*/) { return {}; }
  static awkward::Viewed decode(std::string_view /*name*/) { return {}; }
};
