#include "wire.hpp"

#include <types/journey.hpp>

#include <boost/circular_buffer.hpp>
#include <boost/container/flat_map.hpp>
#include <boost/container/flat_set.hpp>
#include <boost/container/small_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <nlohmann/json.hpp>

#include <cmath>
#include <forward_list>
#include <functional>
#include <map>
#include <memory_resource>
#include <set>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace container_tests {

namespace bc = boost::container;

TEST_CASE("Boost's containers travel with the shapes and bytes of the standard's") {
  const bc::flat_map<int, std::string> map{{1, "a"}, {2, "b"}};
  const bc::static_vector<int, 4> numbers{1, 2, 3};
  CHECK(
      survives(std::tuple{map, numbers, bc::static_vector<char, 2>{'x'}, bc::flat_set<int>{2, 1}}));
  CHECK(described_shape<bc::flat_map<int, std::string>>() == "{i32:str}");
  CHECK(described_shape<bc::static_vector<int, 4>>() == "[i32]");
  CHECK(encoded(map) == "\x82\x01\xa1\x61\x02\xa1\x62");
  CHECK(encoded(numbers) == "\x93\x01\x02\x03");
  CHECK(survives(bc::small_vector<int, 2>{1, 2, 3}));
}

TEST_CASE("containers keep repeated elements, and their order") {
  CHECK(survives(std::tuple{std::multimap<int, int>{{1, 3}, {1, 2}, {1, 4}},
                            std::unordered_multiset<int>{1, 1, 2}, std::forward_list{3, 1, 1},
                            std::set<int, std::greater<>>{1, 2}, std::wstring{L"wide"},
                            std::pmr::vector<std::pmr::string>{"b", "a"}}));
}

TEST_CASE("a peer cannot overfill a container, or repeat an element of a set") {
  using Unchecked = bc::static_vector_options_t<bc::throw_on_overflow<false>>;
  CHECK_THROWS_WITH((decoded<bc::static_vector<int, 2, Unchecked>>("\x93\x01\x02\x03")),
                    mentions("takes 2 elements, not the 3"));
  CHECK_THROWS_WITH((decoded<bc::static_vector<char, 2, Unchecked>>("\xa3xyz")),
                    mentions("takes 2 elements, not the 3"));
  CHECK_THROWS_WITH(decoded<std::set<int>>("\x92\x01\x01"), mentions("same element twice"));
  using Ring = boost::circular_buffer<int>;
  CHECK_THROWS_WITH(decoded<Ring>("\x92\x01\x92\x01\x02"), mentions("takes 1 elements"));
  CHECK_THROWS_WITH(decoded<Ring>("\x92\xce\xff\xff\xff\xff\x90"), mentions("more memory"));
}

TEST_CASE("a circular_buffer arrives with its elements and its capacity") {
  boost::circular_buffer<int> ring(4);
  for (int i = 0; i < 6; ++i) {
    ring.push_back(i);
  }
  ring.pop_front();
  auto sent = ring;
  std::optional<boost::circular_buffer<int>> arrived;
  REQUIRE(carry(sent, arrived).ok);
  CHECK(*arrived == ring);
  CHECK(arrived->capacity() == 4);
}

struct Recent : boost::circular_buffer<int> {
  explicit Recent(std::size_t room = 3) : circular_buffer(room) {}
};

TEST_CASE("a class that is derived from a circular_buffer must have a new one's capacity") {
  Recent usual;
  usual.push_back(1);
  CHECK(survives(usual));
  CHECK_THROWS_WITH(encoded(Recent{4}), mentions("fixed capacity"));
}

/// Has all that a container has, and a limit and a title that are none of its elements.
template <class T> class Log {
public:
  using value_type = T;
  using allocator_type = std::allocator<T>;

  explicit Log(std::size_t limit = 2, std::string title = {})
      : limit_{limit}, title_{std::move(title)} {}
  void push_back(T line) {
    if (lines_.size() < limit_) {
      lines_.push_back(std::move(line));
    }
  }
  [[nodiscard]] auto begin() const { return lines_.begin(); }
  [[nodiscard]] auto end() const { return lines_.end(); }
  bool operator==(const Log& other) const {
    return title_ == other.title_ && lines_ == other.lines_;
  }

private:
  std::size_t limit_;
  std::string title_;
  std::vector<T> lines_;
};

TEST_CASE("a container of the user's travels for as long as its elements are all that it holds") {
  Log<double> plain;
  plain.push_back(1);
  CHECK(survives(plain));
  plain.push_back(std::nan(""));
  CHECK(std::isnan(*(round_trip(plain).begin() + 1)));

  Log<double> titled{2, "lost"};
  std::optional<Log<double>> arrived;
  const outcome told = carry(titled, arrived);
  check_killed(told, cq::errc::role_failed, "A");
  CHECK_THAT(told.what, mentions("Log<double> holds more than its elements, so it would not arrive "
                                 "equal; specialise colloquy::tcp::codec"));
  CHECK(!arrived);
}

TEST_CASE("the receiver notices a container that drops elements which cannot be compared") {
  Log<std::unique_ptr<Ping>> roomy{3};
  for (int i = 0; i < 3; ++i) {
    roomy.push_back(std::make_unique<Ping>());
  }
  CHECK_THROWS_WITH(round_trip(roomy), mentions("takes 2 elements, not the 3 that were sent"));
}

struct Direction {
  bool falling = false;
  bool operator()(int a, int b) const { return falling ? b < a : a < b; }
};

struct Prefilled : std::vector<int> {
  Prefilled() : vector(3, 7) {}
};

TEST_CASE("the state of a comparator or a constructor does not change what arrives") {
  CHECK(survives(std::set<int, Direction>{1, 2, 3}));
  CHECK_THROWS_WITH(encoded(std::set<int, Direction>{{1, 2, 3}, Direction{true}}),
                    mentions("comparator whose state does not travel"));
  CHECK(survives(Prefilled{}));
}

struct Name : std::string {};
struct Blob : std::vector<std::byte> {};

TEST_CASE("a class that only renames a string or bytes travels") {
  CHECK(survives(std::pair{Name{"a"}, Blob{{std::byte{1}}}}));
}

struct Tree : std::vector<Tree> {};
struct Branch;
struct Forest : std::vector<Branch> {};
struct Branch {
  Forest below;
};

TEST_CASE("a type may contain itself through containers alone") {
  Tree tree;
  tree.resize(2);
  tree[1].resize(1);
  CHECK(survives(tree));
  CHECK(described_shape<Tree>() == "[~0]");
  CHECK(described_shape<Forest>() == "[([^0])]");

  Tree* deepest = &tree;
  for (int i = 0; i < 100; ++i) {
    deepest = &deepest->emplace_back();
  }
  CHECK_THROWS_WITH(encoded(tree), mentions("nested deeper"));
}

struct Titled : bc::static_vector<int, 2> {
  int title;
};

struct View {
  using value_type = int;
  using allocator_type = void;
  [[nodiscard]] const int* begin() const;
  [[nodiscard]] const int* end() const;
};

template <class T> struct Arena : std::allocator<T> {
  explicit Arena(int number);
  template <class U> struct rebind {
    using other = Arena<U>;
  };
};

TEST_CASE("a container that could never arrive is refused with the reason and the cure") {
  CHECK_THAT(refusal<nlohmann::json>(), mentions("container of itself"));
  CHECK_THAT(refusal<Titled>(),
             mentions("Titled is a container with fields of its own, which would "
                      "be lost; specialise colloquy::tcp::codec for it"));
  CHECK_THAT(refusal<View>(), mentions("cannot be made empty and then filled"));
  CHECK_THAT((refusal<std::vector<int, Arena<int>>>()), mentions("allocator"));
  CHECK_THAT((refusal<std::set<int, bool (*)(int, int)>>()), mentions("through a pointer"));
  CHECK_THAT((refusal<std::unordered_map<int, int, std::function<std::size_t(int)>>>()),
             mentions("through a pointer or a std::function"));
}

struct WithoutEquality {
  int n = 0;
};
struct ClaimsEquality {
  std::vector<WithoutEquality> inside;
  bool operator==(const ClaimsEquality&) const = default;
};
struct Claims : std::vector<ClaimsEquality> {};

TEST_CASE("a container travels although the == of its elements would not compile") {
  Claims sent;
  sent.emplace_back().inside.push_back({4});
  CHECK(round_trip(sent).at(0).inside.at(0).n == 4);
}

struct Roomy {
  std::optional<std::array<int, 2000>> block;
};

TEST_CASE("what a pointer holds counts towards the memory that decoding may take") {
  std::vector<std::unique_ptr<Roomy>> many(2000);
  std::ranges::generate(many, [] { return std::make_unique<Roomy>(); });
  CHECK_THROWS_WITH(round_trip(many), mentions("more memory than the limit"));
}

} // namespace container_tests
