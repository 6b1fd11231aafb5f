#include <support/catch.hpp>

#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <random>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace plain_vector_tests {

using colloquy::detail::plain_span;
using colloquy::detail::plain_vector;

TEST_CASE("plain_vector does what std::vector does") {
  std::minstd_rand random{1}; // NOLINT(cert-msc*): the test is repeatable
  plain_vector<std::string> own;
  std::vector<std::string> model;
  for (int turn = 0; turn < 2000; ++turn) {
    const std::size_t first = random() % (model.size() + 1);
    const std::size_t count = random() % (model.size() - first + 1);
    const std::string fresh(30, static_cast<char>('a' + (turn % 26)));
    const auto change = [&, kind = random() % 8](auto& values) {
      const auto from = values.begin() + static_cast<std::ptrdiff_t>(first);
      if (kind == 0) {
        values.erase(from, from + static_cast<std::ptrdiff_t>(count));
      } else if (kind == 1) {
        values.resize(first + count + 2, fresh);
      } else if (kind == 2) {
        auto copy = values;
        copy.emplace_back(fresh);
        values = std::move(copy);
      } else if (kind == 4) {
        values.insert(from, &fresh, &fresh + 1);
      } else {
        values.push_back(values.empty() || kind == 3 ? fresh : values[first % values.size()]);
      }
    };
    change(own);
    change(model);
    REQUIRE(std::ranges::equal(own, model));
  }
}

TEST_CASE("plain_vector lets go of an element as soon as it is removed") {
  const auto shared = std::make_shared<int>();
  plain_vector<std::shared_ptr<int>> owners(5, shared);
  owners.pop_back();
  REQUIRE(shared.use_count() == 5);
  owners.erase(owners.begin());
  REQUIRE(shared.use_count() == 4);
  owners.resize(1);
  REQUIRE(shared.use_count() == 2);
  owners.clear();
  REQUIRE(shared.use_count() == 1);
}

TEST_CASE("plain_vector grows with default values over those that it once held") {
  plain_vector<int> numbers{1, 2, 3};
  numbers.resize(1);
  numbers.resize(3);
  REQUIRE(numbers == plain_vector<int>{1, 0, 0});
}

TEST_CASE("plain_span views a range of just its type, and converts to std::span") {
  struct base {};
  struct derived : base {
    int more;
  };
  STATIC_REQUIRE(!std::is_convertible_v<plain_span<derived>, plain_span<base>>);

  const std::vector<int> numbers{1, 2, 3};
  const std::span<const int> same = plain_span<int>{numbers};
  REQUIRE(std::ranges::equal(same, numbers));
  REQUIRE(*std::ranges::find(plain_span<int>{numbers}, 2) == 2);
}

} // namespace plain_vector_tests
