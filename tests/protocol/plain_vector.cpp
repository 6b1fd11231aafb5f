#include <support/catch.hpp>

#include <colloquy/support/plain_vector.hpp>

#include <algorithm>
#include <cstddef>
#include <random>
#include <string>
#include <vector>

namespace plain_vector_tests {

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

} // namespace plain_vector_tests
