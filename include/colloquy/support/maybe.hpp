#pragma once

#include <colloquy/support/compiler.hpp>

#include <new>

namespace colloquy::detail {

/// Room for a `T`, which stays where it is. It instantiates less than a `std::optional`.
template <class T> class maybe {
public:
  maybe() noexcept {} // NOLINT(*-use-equals-default,*-member-init): because of the union
  maybe(const maybe&) = delete;
  maybe& operator=(const maybe&) = delete;

  ~maybe() { reset(); }

  void reset() noexcept {
    if (filled_) {
      filled_ = false;
      value_.~T();
    }
  }

  /// Replaces the value, if there is one.
  template <class... Args> void emplace(Args&&... args) {
    reset();
    ::new (const_cast<void*>(
        static_cast<const void*>(__builtin_addressof(value_)))) // NOLINT(*-const-cast)
        T(static_cast<Args&&>(args)...);
    filled_ = true;
  }

  explicit operator bool() const noexcept { return filled_; }
  T& operator*() noexcept { return value_; }

private:
  union {
    T value_;
  };
  bool filled_ = false;
};

} // namespace colloquy::detail
