#pragma once

// What depends on which compiler reads this file. relaxed.hpp has the rest.

#include <string_view>

// These delete a constructor or an assignment so that the compiler's `error:` line gives the
// reason, and type traits still say that there is none. GCC prints the signature of a deleted
// function, so there the reason is the name of a type.
#if defined(__clang__)
#define COLLOQUY_DETAIL_DELETED(reason)                                                            \
  _Pragma("clang diagnostic push")                                                                 \
      _Pragma("clang diagnostic ignored \"-Wc++26-extensions\"") delete (reason);                  \
  _Pragma("clang diagnostic pop")
#define COLLOQUY_DETAIL_NO_CONSTRUCTOR(type, from, reason_type, reason)                            \
  type(from) = COLLOQUY_DETAIL_DELETED(reason)
#define COLLOQUY_DETAIL_NO_ASSIGNMENT(type, from, reason_type, reason)                             \
  type& operator=(from) = COLLOQUY_DETAIL_DELETED(reason)
#else
#define COLLOQUY_DETAIL_NO_CONSTRUCTOR(type, from, reason_type, reason)                            \
  type(from, reason_type = {}) = delete;
#define COLLOQUY_DETAIL_NO_ASSIGNMENT(type, from, reason_type, reason)                             \
  reason_type operator=(from) = delete;
#endif
#define COLLOQUY_DETAIL_NO_COPY(type, reason_type, reason)                                         \
  COLLOQUY_DETAIL_NO_CONSTRUCTOR(type, const type&, reason_type, reason)                           \
  COLLOQUY_DETAIL_NO_ASSIGNMENT(type, const type&, reason_type, reason)

// For the functions on the path of one message. GCC inlines little into a coroutine unless it is
// told to.
#if defined(__OPTIMIZE__)
#define COLLOQUY_DETAIL_HOT [[gnu::always_inline]]
#define COLLOQUY_DETAIL_HOT_LAMBDA __attribute__((always_inline))
#else
#define COLLOQUY_DETAIL_HOT
#define COLLOQUY_DETAIL_HOT_LAMBDA
#endif

namespace colloquy::detail {

/// GCC before 13 copies an aggregate or closure temporary bit by bit when it stands inside a
/// `co_await` expression, and then destroys both copies.
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ < 13
inline constexpr bool miscompiles_awaited_temporaries = true;
#else
inline constexpr bool miscompiles_awaited_temporaries = false;
#endif

/// `T` as this compiler spells it.
template <class T> consteval auto spelling() {
  const std::string_view signature = __PRETTY_FUNCTION__;
  const auto begin = signature.find("T = ") + 4;
  return signature.substr(begin, signature.size() - 1 - begin);
}

/// Text that ends in `Value` as this compiler spells it, and some closing brackets.
template <auto Value> consteval auto spelling_of_value() {
  return std::string_view{__PRETTY_FUNCTION__};
}

/// Whether `T` is an anonymous struct or union, or a type that is declared like one.
template <class T> consteval bool has_no_name() {
  const std::string_view name = spelling<T>();
#if defined(__clang__)
  return name.ends_with(')') && !name.starts_with("(lambda");
#else
  return name.ends_with("<unnamed struct>") || name.ends_with("<unnamed union>");
#endif
}

/// Clang refuses a temporary that owns memory in the condition of an `if constexpr`, but not in a
/// template argument.
template <bool Condition> inline constexpr bool is_true = Condition;

/// Tells the processor that this thread is spinning.
inline void relax() noexcept {
#if defined(__x86_64__) || defined(__i386__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

/// Builds a `T` as `emplace` would; the caller checks that it can. The arguments are not
/// constants here, so the compiler would warn of conversions, such as 1 to `std::size_t`, that are
/// exact where they were written.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion"
#pragma GCC diagnostic ignored "-Wsign-conversion"
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
template <class T, class... Args> constexpr T construct(Args&&... args) {
  return T(static_cast<Args&&>(args)...);
}
#pragma GCC diagnostic pop

} // namespace colloquy::detail
