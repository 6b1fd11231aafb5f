#include <support/deployment.hpp>

#include <codec/byte_buffer.hpp>

#include <array>
#include <cmath>
#include <deque>
#include <forward_list>
#include <limits>
#include <map>
#include <set>
#include <unordered_map>

namespace codec_tests {

using cq::detail::wire_shape;

template <class T>
std::string encoded(const T& value, std::size_t max_size = 1000, std::size_t max_depth = 8) {
  cq::detail::byte_buffer out;
  cq::detail::encoder writer{out, max_size, max_depth};
  cq::detail::encode(writer, value);
  return {reinterpret_cast<const char*>(out.data().data()), out.size()};
}

template <class T> T decoded(std::string_view message) {
  cq::detail::decoder reader;
  reader.load(std::as_bytes(std::span{message}), 8, 100'000);
  return cq::detail::decode<T>(reader);
}

template <class T> bool survives(const T& value) { return decoded<T>(encoded(value)) == value; }

enum class Colour : std::uint8_t { red, green = 200 };

struct Point {
  int x;
  double y;
  bool operator==(const Point&) const = default;
};

struct Everything {
  bool flag;
  char letter;
  Colour colour;
  std::string text;
  std::vector<std::byte> bytes;
  std::array<Point, 2> corners;
  std::map<std::string, std::vector<bool>> table;
  std::optional<std::optional<short>> maybe;
  std::variant<std::monostate, long long, Point> either;
  std::chrono::milliseconds span;
  std::chrono::sys_seconds when;
  std::pair<float, std::set<unsigned>> rest;
  bool operator==(const Everything&) const = default;
};

TEST_CASE("aggregates and standard types travel without macros") {
  const Everything all{true,
                       '\xe9',
                       Colour::green,
                       std::string{"a\0b", 3},
                       {std::byte{255}},
                       {{{1, 2.5}, {-3, 4}}},
                       {{"k", {true, false}}},
                       std::optional<short>{},
                       Point{5, 6},
                       -7ms,
                       std::chrono::sys_seconds{8s},
                       {0.5F, {9, 10}}};
  CHECK(survives(all));
  CHECK(survives(Everything{}));
  CHECK(wire_shape<Everything>() ==
        "(bool,u8,u8,str,bin,[(i32,f64);2],{str:[bool]},??i16,<()|i64|(i32,f64)>,"
        "i64*1/1000s,@i64*1/1s,(f32,[u32]))");
  CHECK(survives(std::tuple{std::deque{1, 2}, std::forward_list{3, 4},
                            std::unordered_map<int, int>{{5, 6}},
                            std::array<unsigned char, 2>{7, 8}, std::u16string{u"nine"}}));
}

TEST_CASE("the bytes are those of MessagePack") {
  CHECK(encoded(std::tuple{1, -1, std::string{"hi"}, std::optional<int>{}, Quit{}}) ==
        "\x95\x01\xff\xa2hi\xc0\x90");
  CHECK(std::signbit(decoded<double>(encoded(-0.0))));
  CHECK(survives(std::numeric_limits<std::int64_t>::min()));
  CHECK(survives(std::numeric_limits<std::uint64_t>::max()));
  CHECK(decoded<double>("\x03") == 3.0);
}

struct Tree {
  Tracked value;
  std::vector<Tree> children;
  std::unique_ptr<Tree> sibling;
};

TEST_CASE("a type may be recursive and move-only and have a codec") {
  Tree tree{Tracked{1}, {}, std::make_unique<Tree>(Tracked{2})};
  tree.children.push_back({Tracked{3}, {}, {}});
  const auto copy = decoded<Tree>(encoded(tree));
  CHECK(copy.sibling->value.value + copy.children.at(0).value.value == 5);
  CHECK(wire_shape<Tree>() == "(i32,[^0],?^0)");
  CHECK_THROWS_WITH(encoded(tree, 1000, 2), mentions("nested deeper"));
}

struct WithArray {
  int values[2];
}; // NOLINT(*-avoid-c-arrays)
struct Derived : Point {
  int z;
};

template <class T>
constexpr bool travels = cq::detail::is_true<cq::detail::why_it_cannot_travel<T>().empty()>;
static_assert(travels<Tree> && travels<Everything>);
static_assert(!travels<int*> && !travels<std::string_view> && !travels<std::span<int>> &&
              !travels<WithArray>);
static_assert(!travels<Derived> && !travels<std::chrono::steady_clock::time_point> &&
              !travels<std::shared_ptr<int>>);
static_assert(!travels<std::vector<cq::endpoint<Once, A>>>);

TEST_CASE("a payload of the wrong shape is refused with the reason") {
  CHECK_THROWS_WITH(decoded<Point>("\x91\x01"), "expected an array of 2, not of 1");
  CHECK_THROWS_WITH(decoded<int>("\xa1x"), "expected an integer, not a string");
  CHECK_THROWS_WITH(decoded<std::int8_t>("\xcc\x80"), "128 is above 127");
  CHECK_THROWS_WITH(decoded<unsigned>("\xff"), mentions("negative"));
  CHECK_THROWS_WITH((decoded<std::variant<int, bool>>("\x92\x02\x01")), "2 is above 1");
  CHECK_THROWS_WITH((decoded<std::map<int, int>>("\x82\x01\x01\x01\x02")),
                    mentions("same key twice"));
  CHECK_THROWS_WITH(decoded<int>("\x01\x02"), mentions("not exactly one"));
  CHECK_THROWS_WITH(decoded<int>(""), mentions("not exactly one"));
}

TEST_CASE("a claimed count or depth allocates nothing") {
  CHECK_THROWS_WITH(decoded<std::vector<int>>("\xdd\xff\xff\xff\xff\x01"),
                    mentions("not exactly one"));
  CHECK_THROWS_WITH(decoded<std::string>("\xdb\xff\xff\xff\xff"), mentions("not exactly one"));
  CHECK_THROWS_WITH(decoded<Tree>(std::string(100'000, '\x91')),
                    mentions("nested deeper than the limit of 8"));
  using Bulky = std::vector<std::optional<std::array<std::byte, 50'000>>>;
  CHECK_THROWS_WITH(decoded<Bulky>("\x93\xc0\xc0\xc0"), mentions("more memory than the limit"));
  CHECK_THROWS_WITH(encoded(std::string(1000, 'x')),
                    mentions("larger than the limit of 1000 bytes"));
}

TEST_CASE("the fingerprint is the same in every compiler") {
  const auto& known = cq::detail::manifest_of<PingPong>();
  CHECK(known.description == "protocol PingPong\nrole A\nrole B\n"
                             "label 0 Ping (i32)\nlabel 1 Pong (i32)\nlabel 2 Quit ()\n"
                             "step A 0 ! B 0 1\nstep A 0 ! B 2 2\nstep A 1 ? B 1 0\n"
                             "step B 0 ? A 0 1\nstep B 0 ? A 2 2\nstep B 1 ! A 1 0\n");
  using Spelled = protocol<roles<A, B>, msg<A, B, unsigned long>, msg<A, B, std::vector<long>>,
                           msg<A, B, std::string>>;
  CHECK_THAT(cq::detail::manifest_of<Spelled>().description,
             mentions("label 0 u64 u64\nlabel 1 vector [i64]\nlabel 2 basic_string str\n"));
}

} // namespace codec_tests
