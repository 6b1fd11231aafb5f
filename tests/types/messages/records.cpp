#include "awkward.hpp"
#include "wire.hpp"

#include <chrono>
#include <stdexcept>

namespace record_tests {

class Shape {
public:
  explicit Shape(int count) : sides{count} {}
  Shape(const Shape&) = default;
  virtual ~Shape() = default;
  int sides;
};
class Square : public Shape {
public:
  Square() : Shape{4} {}
};

class Fragile {
public:
  Fragile() { throw std::runtime_error{"fragile"}; }
  explicit Fragile(int /*number*/) {}
  Fragile(const Fragile& /*other*/) {}
};

class Nested {
public:
  Nested() = default;
  explicit Nested(std::vector<Nested> all) : inner{std::move(all)} {}
  bool operator==(const Nested&) const = default;
  std::vector<Nested> inner;
};

struct Misspelt {
  int n = 0;
};

} // namespace record_tests

template <> struct colloquy::tcp::codec<record_tests::Misspelt> {
  static int encode(const record_tests::Misspelt& value) { return value.n; }
  static record_tests::Misspelt decdoe(int n) { return {n}; }
};

TEST_CASE("a codec that does not fit is refused, and not passed over") {
  CHECK_THAT(refusal<std::vector<record_tests::Misspelt>>(),
             mentions("the codec of Misspelt does not fit"));
}

template <> struct colloquy::tcp::codec<record_tests::Shape> {
  static int encode(const record_tests::Shape& shape) { return shape.sides; }
  static record_tests::Shape decode(int sides) { return record_tests::Shape{sides}; }
};
template <> struct colloquy::tcp::codec<record_tests::Fragile> {
  static int encode(const record_tests::Fragile& /*value*/) { return 0; }
  static record_tests::Fragile decode(int number) { return record_tests::Fragile{number}; }
};
template <> struct colloquy::tcp::codec<record_tests::Nested> {
  static const auto& encode(const record_tests::Nested& value) { return value.inner; }
  static auto decode(std::vector<record_tests::Nested> all) {
    return record_tests::Nested{std::move(all)};
  }
};

namespace record_tests {

struct Empty {
  bool operator==(const Empty&) const = default;
};

struct Unusual {
  const std::string fixed;
  unsigned small : 3;
  int negative : 5;
  [[no_unique_address]] Empty nothing;
  enum { off, on } state;
  std::variant<int, int> repeated;
  bool operator==(const Unusual&) const = default;
};

struct [[gnu::packed]] Packed {
  char tag;
  double value;
  bool operator==(const Packed&) const = default;
};

struct WithUnnamed {
  struct {
    int x;
  } place;
};

TEST_CASE("const, packed and unnamed fields and bit-fields travel") {
  CHECK(survives(
      Unusual{"a", 7, -16, {}, Unusual::on, std::variant<int, int>{std::in_place_index<1>, 2}}));
  CHECK(survives(std::vector<Packed>{{'a', 1.5}, {'b', -2}}));
  CHECK(round_trip(WithUnnamed{{5}}).place.x == 5);
}

TEST_CASE("a codec may convert to a container of its own type") {
  CHECK(survives(Nested{std::vector<Nested>(2)}));
  CHECK(described_shape<Nested>() == "[~1]");
}

TEST_CASE("a value that would lose something is not sent") {
  CHECK(round_trip(std::make_unique<Shape>(3))->sides == 3);
  CHECK_THROWS_WITH(encoded(std::unique_ptr<Shape>{std::make_unique<Square>()}),
                    mentions("derived class, which would be sliced"));

  std::variant<int, Fragile> broken;
  CHECK_THROWS(broken.emplace<Fragile>());
  CHECK_THROWS_WITH(encoded(broken), mentions("variant in it has no value"));
}

struct Generated {
  Generated(long first, int second) : wide{first}, narrow{second} {}
  [[nodiscard]] auto colloquy_fields() const { return std::tie(wide, narrow); }
  long wide;
  int narrow;
};
struct Renamed : Generated {
  using Generated::Generated;
};
struct Extended : Generated {
  using Generated::Generated;
  int in_the_padding = 0;
};
static_assert(travels<Renamed>);

__extension__ using Huge = __int128;
enum class Wide : Huge {};

template <class... Types> void check_refused(const std::string& why) {
  for (const std::string& sentence : {refusal<Types>()...}) {
    CHECK_THAT(sentence, mentions(why));
    CHECK_THAT(sentence, mentions("specialise colloquy::tcp::codec"));
  }
}

TEST_CASE("a type that could never arrive is refused with the reason and the cure") {
  using namespace awkward;
  check_refused<ConstReference, RvalueReference>("Reference has a reference field");
  check_refused<std::tuple<const int&>, std::pair<int, int&>, int*>("memory of this process");
  check_refused<AnonymousUnion, OnlyAUnion, AnonymousStruct, Greedy, Greedier, HoldsAny,
                DefaultedReference, CArray, DefaultedArray, FromVariant, FromOptional, FromTuple,
                LikeATuple, Viewed, Huge, Wide, std::chrono::duration<long double>,
                std::unique_ptr<int[]>>("is no standard value type");
  check_refused<std::unique_ptr<Hidden>>("Hidden is only declared");
  check_refused<Endless<0>>("ever more types");
  check_refused<Extended>("derived from a generated message");
  CHECK_THAT(refusal<std::optional<Circular>>(), mentions("the codec of Circular never ends"));
}

} // namespace record_tests
