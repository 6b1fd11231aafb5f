#include "composed.hpp"
#include "wire.hpp"

#include <support/property.hpp>

// Define these to try other types.
#ifndef COLLOQUY_FIRST_COMPOSITION
#define COLLOQUY_FIRST_COMPOSITION 0
#endif
#ifndef COLLOQUY_COMPOSITIONS
#define COLLOQUY_COMPOSITIONS composed::forms
#endif

namespace composition_tests {

struct subject {
  std::string shape;
  bool (*survives)(std::uint64_t seed);
  std::string (*sample)(std::uint64_t seed);
  bool (*refuses_or_keeps)(const std::string& message);
};

template <class T> subject subject_for() {
  return {wire_shape<T>(),
          [](std::uint64_t seed) { return survives(composed::maker{seed}.make<T>()); },
          [](std::uint64_t seed) { return encoded(composed::maker{seed}.make<T>()); },
          [](const std::string& message) {
            std::string once;
            try {
              once = encoded(decoded<T>(message));
            } catch (const cq::detail::malformed&) {
              return true;
            }
            return encoded(decoded<T>(once)).size() == once.size();
          }};
}

/// Consecutive seeds, so that each form is outermost once.
template <std::size_t... Is> std::vector<subject> subjects(std::index_sequence<Is...> /*seeds*/) {
  return {subject_for<composed::type<COLLOQUY_FIRST_COMPOSITION + Is, 3>>()...};
}

TEST_CASE("any value of a generated composition of types arrives equal") {
  for (const subject& each : subjects(std::make_index_sequence<COLLOQUY_COMPOSITIONS>{})) {
    INFO(each.shape);
    check_property(100, [&] { RC_ASSERT(each.survives(any_seed())); });
  }
}

TEST_CASE("a damaged message of a generated composition is refused, or is a value that travels") {
  for (const subject& each : subjects(std::make_index_sequence<COLLOQUY_COMPOSITIONS>{})) {
    INFO(each.shape);
    check_property(100, [&] {
      std::string message = each.sample(any_seed());
      const std::uint64_t damage = composed::mix(any_seed());
      message[(damage >> 8U) % message.size()] = static_cast<char>(damage);
      RC_ASSERT(each.refuses_or_keeps(message));
    });
  }
}

} // namespace composition_tests
