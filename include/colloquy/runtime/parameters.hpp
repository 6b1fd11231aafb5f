#pragma once

// The endpoints in a coroutine's parameters. They change hands when the coroutine starts, and until
// then are held by whoever holds the task.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/port_base.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/plain_span.hpp>

#include <array>
#include <concepts>
#include <cstddef>
#include <exception>
#include <memory>
#include <type_traits>

namespace colloquy::detail {

/// A parameter that is an endpoint, or a reference to one.
struct endpoint_parameter {
  port_base* const* held;
  bool by_value;
};

/// The endpoints inside a coroutine's other parameters.
class inner_ports;
struct delete_inner_ports {
  void operator()(inner_ports* found) const noexcept;
};

/// What few coroutines have: more than one endpoint, a reference to one, or one inside a parameter.
class further_parameters {
protected:
  using inspector = void (*)(const void* value, port_visitor) noexcept;
  /// If `value` has an endpoint now, it is looked into again at each use. Its caller may still have
  /// a pointer into it.
  void keep_if_has_ports(const void* value, inspector look) noexcept;
  void keep_gathered() noexcept;

  plain_span<endpoint_parameter> endpoints_;

private:
  friend class parameters;

  std::unique_ptr<inner_ports, delete_inner_ports> inside_;
};

/// Where the endpoints in one coroutine's parameters are. Its address also stands for that
/// coroutine's frame in a `stop_state`.
class parameters {
public:
  /// A promise calls one of these, unless no parameter can have an endpoint.
  void set(port_base* const& only_by_value) noexcept { only_ = &only_by_value; }
  void set(further_parameters& all) noexcept { further_ = &all; }

  [[nodiscard]] bool any() const noexcept { return only_ != nullptr || further_ != nullptr; }

  /// The coroutine is starting on `runner`.
  void enter(fiber& runner) const {
    if (only_ != nullptr && *only_ != nullptr) {
      adopt(**only_, runner);
    } else if (further_ != nullptr) {
      enter_further(runner);
    }
  }

  /// Before the start: visits those that the coroutine owns.
  void visit(port_visitor each) const noexcept;
  /// Whether one of them is a reference to the endpoint of `lent`.
  [[nodiscard]] bool borrows(const port_base& lent) const noexcept;
  /// Kills the sessions of those that are still endpoint parameters, even by reference.
  void fail(fiber& runner, const std::exception_ptr& error) const noexcept;

  /// Between allocating a frame and building its promise, the parameters are moved into it. This
  /// gathers the endpoints whose move constructors run meanwhile.
  static void gather_moves() noexcept;
  static void discard_gathered() noexcept;

private:
  void adopt(port_base& held, fiber& runner) const;
  void enter_further(fiber& runner) const;
  template <std::invocable<port_base&, bool> Visitor> void each_endpoint(Visitor visit) const;

  port_base* const* only_ = nullptr;
  further_parameters* further_ = nullptr;
};

template <class Declared>
inline constexpr bool is_endpoint_parameter = port_owner<std::remove_cvref_t<Declared>>;

/// Where a parameter can have endpoints inside it. A reference has none: what it refers to is
/// somebody else's.
template <class Declared> inline constexpr port_places places_inside = places_in<Declared>;
template <port_owner Declared>
inline constexpr port_places places_inside<Declared> = [] {
  if constexpr (has_contents<Declared>) {
    return places_in<std::remove_cvref_t<decltype(std::declval<Declared>().colloquy_wrapped())>>;
  } else {
    return port_places{};
  }
}();

template <class Declared>
inline constexpr bool may_have_endpoint =
    is_endpoint_parameter<Declared> || places_inside<Declared>.any();

/// The usual role: one parameter is an endpoint, by value, and no other can have one.
template <class... Declared>
inline constexpr bool has_only_one_endpoint =
    (0 + ... + (may_have_endpoint<Declared> ? 1 : 0)) == 1 &&
    (... || (is_endpoint_parameter<Declared> && !std::is_reference_v<Declared> &&
             !places_inside<Declared>.any()));

/// Finds the endpoints in the parameters of a `general_promise`, which are `Declared`.
template <class... Declared> class parameters_of : public further_parameters {
public:
  static constexpr bool has_opaque = (... || places_inside<Declared>.opaque);

  template <class... Given> explicit parameters_of(const Given&... given) noexcept {
    if constexpr (has_opaque) {
      keep_gathered();
    }
    // Compilers differ on whether either list begins with a lambda's closure, so match their ends.
    std::size_t found = 0;
    std::size_t from_end = sizeof...(Given);
    (note(given, --from_end, found), ...);
    endpoints_ = {storage_.data(), found};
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
    if constexpr (port_owner<Given>) {
      storage_[found++] = {&given.colloquy_port(), owned};
    }
    if constexpr ((... || (std::is_same_v<std::remove_cv_t<Declared>, Given> &&
                           places_inside<Declared>.visible))) {
      if (owned) {
        keep_if_has_ports(std::addressof(given), [](const void* value, port_visitor each) noexcept {
          detail::visit_ports(*static_cast<const Given*>(value), each);
        });
      }
    }
  }

  std::array<endpoint_parameter, (0U + ... + (is_endpoint_parameter<Declared> ? 1U : 0U))> storage_;
};

} // namespace colloquy::detail
