#pragma once

#include <colloquy/runtime/parameters.hpp>
#include <colloquy/runtime/promise.hpp>

#include <coroutine>
#include <cstddef>
#include <exception>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

[[noreturn]] void throw_spent_task();
[[noreturn]] void throw_foreign_task();

struct no_coroutine {};

/// What `task` and `role` share: owns a coroutine until it starts, then receives its outcome.
template <class T> class coroutine {
public:
  using value_type = T;

  explicit coroutine(no_coroutine /*yet*/) noexcept : promise_{nullptr} {}
  explicit coroutine(typed_promise<T>& promise) noexcept : promise_{&promise} {}
  coroutine(coroutine&& other) noexcept : promise_{std::exchange(other.promise_, nullptr)} {}
  coroutine& operator=(coroutine&& other) noexcept {
    coroutine moved{std::move(other)};
    std::swap(promise_, moved.promise_);
    outcome_.error = nullptr;
    return *this;
  }
  ~coroutine() {
    if (promise_ != nullptr) {
      promise_->discard();
    }
  }

  /// Throws `std::logic_error` if the coroutine was moved away, has already run, or is another
  /// copy's of the library.
  void colloquy_check() const {
    if (promise_ == nullptr) [[unlikely]] {
      throw_spent_task();
    }
    if (promise_->made_by() != &this_library) [[unlikely]] {
      throw_foreign_task();
    }
  }

  /// Destroys the coroutine, if it has not started, or else its result.
  void colloquy_clear() noexcept {
    if (promise_ != nullptr) [[unlikely]] {
      std::exchange(promise_, nullptr)->discard();
    }
    outcome_.value.reset();
  }

  void colloquy_ports(port_visitor visit) const noexcept {
    if (promise_ != nullptr) {
      promise_->visit_ports(visit);
    }
  }

  /// Whether the coroutine has not started, and takes the endpoint of `lent` by reference.
  [[nodiscard]] bool colloquy_borrows(const port_base& lent) const noexcept {
    return promise_ != nullptr && promise_->borrows(lent);
  }

  /// After `colloquy_check`: makes the coroutine the outermost of `runner`, without running it.
  void colloquy_bind(fiber& runner) {
    promise_->begin(runner, outcome_);
    promise_ = nullptr;
  }

  bool colloquy_start(fiber& runner) {
    colloquy_check();
    promise_->call(runner, outcome_);
    promise_ = nullptr;
    return false;
  }

  T colloquy_finish(fiber& /*runner*/) { return static_cast<T>(colloquy_take()); }

  /// Once it has ended: its value, or its exception.
  value_of<T>&& colloquy_take() {
    if (!outcome_.value || outcome_.error) [[unlikely]] {
      std::rethrow_exception(outcome_.error);
    }
    return std::move(*outcome_.value);
  }

private:
  typed_promise<T>* promise_;
  outcome<T> outcome_;
};

/// The promise of a coroutine that returns a `Coroutine`, and has no endpoint in its parameters.
template <class Coroutine, class Base> class plain_promise : public Base {
public:
  Coroutine get_return_object() noexcept {
    this->belong_to(std::coroutine_handle<plain_promise>::from_promise(*this));
    return Coroutine{*this};
  }
};

/// The promise of a coroutine whose parameters satisfy `has_only_one_endpoint`.
template <class Coroutine, class Base> class usual_promise : public Base {
public:
  template <class... Given> explicit usual_promise(const Given&... given) noexcept {
    (note(given), ...);
  }

  Coroutine get_return_object() noexcept {
    this->belong_to(std::coroutine_handle<usual_promise>::from_promise(*this));
    return Coroutine{*this};
  }

private:
  template <class Given> COLLOQUY_DETAIL_HOT void note(const Given& given) noexcept {
    if constexpr (port_owner<Given>) {
      this->own_parameters().set(given.colloquy_port());
    }
  }
};

/// The promise of any other coroutine whose parameters, `Declared`, may have endpoints in them.
template <class Coroutine, class Base, class... Declared> class general_promise : public Base {
  static constexpr bool has_opaque = parameters_of<Declared...>::has_opaque;

public:
  template <class... Given>
  explicit general_promise(const Given&... given) noexcept : found_{given...} {}

  // NOLINTNEXTLINE(*-new-delete-*,cert-dcl54-cpp): its partner is the sized delete
  [[gnu::always_inline]] static void* operator new(std::size_t size) {
    void* const frame = Base::operator new(size);
    if constexpr (has_opaque) {
      parameters::gather_moves();
    }
    return frame;
  }
  [[gnu::always_inline]] static void operator delete(void* frame, std::size_t size) noexcept {
    if constexpr (has_opaque) {
      parameters::discard_gathered(); // in case moving a parameter threw
    }
    Base::operator delete(frame, size);
  }

  Coroutine get_return_object() noexcept {
    this->belong_to(std::coroutine_handle<general_promise>::from_promise(*this));
    this->own_parameters().set(found_);
    return Coroutine{*this};
  }

private:
  parameters_of<Declared...> found_;
};

/// For `std::coroutine_traits`, which alone can tell a parameter from a reference.
template <class Coroutine, class Base, class... Declared> struct promise_traits {
  using promise_type =
      std::conditional_t<has_only_one_endpoint<Declared...>, usual_promise<Coroutine, Base>,
                         std::conditional_t<(... || may_have_endpoint<Declared>),
                                            general_promise<Coroutine, Base, Declared...>,
                                            plain_promise<Coroutine, Base>>>;
};

} // namespace colloquy::detail
