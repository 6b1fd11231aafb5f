#pragma once

// The endpoints in a coroutine's parameters. They are found when the coroutine is called, and
// change hands when it starts. Until then they are held by whoever holds the task.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/stake.hpp>
#include <colloquy/support/compiler.hpp>

#include <array>
#include <cstddef>
#include <exception>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

namespace colloquy::detail {

/// A parameter that is an endpoint, or a reference to one.
struct endpoint_parameter {
  stake* const* held = nullptr;
  bool by_value = false;
};

/// Also stands for its coroutine's frame in a `stop_state`.
class parameters {
public:
  /// The coroutine is starting on `runner`.
  void enter(fiber& runner) const;
  void leave(fiber& runner) const noexcept { runner.stops.leave(this); }
  /// Before the start: visits those that the coroutine owns.
  void visit(stake_visitor each) const noexcept;
  /// Kills the sessions of those that are still endpoint parameters, even by reference.
  void fail(fiber& runner, const std::exception_ptr& error) const noexcept;

  // While a coroutine is being called, these gather the stakes inside its other parameters.

  static void gather(stake& inside) noexcept;
  /// Between allocating the frame and building the promise, the parameters are moved into it.
  static void gather_moves() noexcept { on_stake_moved = &gather; }
  static void discard_gathered() noexcept;

protected:
  void keep_gathered() noexcept;

  std::span<const endpoint_parameter> endpoints_;

private:
  std::unique_ptr<std::vector<stake*>> inside_;
};

template <class Declared> consteval bool is_endpoint_parameter() {
  return stakeholder<std::remove_cvref_t<Declared>>;
}

/// Nowhere, for a reference: what it refers to is somebody else's.
template <class Declared> consteval stake_places places_inside_parameter() {
  return is_endpoint_parameter<Declared>() ? stake_places{} : places_in<Declared>;
}

template <class Declared>
inline constexpr bool may_have_endpoint =
    is_endpoint_parameter<Declared>() || places_in<Declared>.any();

/// For a coroutine whose parameters are `Declared`.
template <class... Declared> class parameters_of : public parameters {
  static constexpr std::size_t count = (0U + ... + (is_endpoint_parameter<Declared>() ? 1U : 0U));

public:
  static constexpr stake_places inside =
      (stake_places{} | ... | places_inside_parameter<Declared>());

  template <class... Given> explicit parameters_of(const Given&... given) noexcept {
    // Compilers differ on whether either list begins with a lambda's closure, so match their ends.
    std::size_t found = 0;
    std::size_t from_end = sizeof...(Given);
    (note(given, --from_end, found), ...);
    endpoints_ = {storage_.data(), found};
    if constexpr (inside.any()) {
      keep_gathered();
    }
  }
  parameters_of(const parameters_of&) = delete;
  parameters_of& operator=(const parameters_of&) = delete;
  ~parameters_of() = default;

private:
  template <class Given>
  COLLOQUY_DETAIL_HOT void note(const Given& given, std::size_t from_end,
                                std::size_t& found) noexcept {
    constexpr std::array<bool, sizeof...(Declared)> by_value{
        std::is_same_v<std::remove_cv_t<Declared>, Given>...};
    const bool owned = from_end < by_value.size() && by_value[by_value.size() - 1 - from_end];
    if constexpr (stakeholder<Given>) {
      storage_[found++] = {&colloquy_stake(given), owned};
    } else if constexpr ((... || std::is_same_v<std::remove_cv_t<Declared>, Given>)) {
      if (owned) {
        detail::visit_stakes(given, &gather);
      }
    }
  }

  std::array<endpoint_parameter, count> storage_;
};

} // namespace colloquy::detail
