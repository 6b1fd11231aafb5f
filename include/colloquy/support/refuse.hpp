#pragma once

// Refusing a wrong program with a sentence of our own in the compiler's `error:` line.
//
// Where a function's body can see the mistake, it returns `COLLOQUY_DETAIL_ERROR(...){}` or
// declares `COLLOQUY_DETAIL_REFUSE(...)`. Where the mistake keeps a call from matching, the
// compiler would only list the candidates. So the function has a *fallback*: an overload that
// matches the wrong call, and whose body refuses it. A fallback has the opposite constraint, or is
// a worse match than the real function, as `COLLOQUY_DETAIL_OTHERWISE` is; so a correct call never
// instantiates one.
//
// A function of an earlier release that is neither a template nor overloaded must not gain a
// fallback, or any other overload: programs that take its address would stop compiling.

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/text.hpp>

namespace colloquy::detail {

// C++20 has no computed text in `static_assert`. But `typename refused<Sentence>::template here<>`
// is ill-formed, and of all the ways to be so it is the one for which both compilers print the
// whole sentence in the `error:` line. Clang cuts it to 36 characters in the others.
template <auto Sentence> struct refused {
  template <class = void> static void here();
};
template <auto Sentence> using refusal = typename refused<Sentence>::template here<>;

/// An empty part of a sentence, for one in which nothing else depends on a template parameter.
template <class... Dependent> inline constexpr const char* dependent = "";

/// A parameter that accepts any argument. Unlike `...`, it does not try to copy it.
struct anything {
  anything() = default;
  template <class T> anything(const T& /*ignored*/) noexcept {} // NOLINT(*-explicit-*)
};

} // namespace colloquy::detail

// Macros, each on one line and without the other, because all else would add lines to the
// compiler's message.
// clang-format off

/// A type that stops compilation with the sentence that the arguments join to. They must be
/// constants, and one must depend on a template parameter. Returning it from a function whose type
/// is deduced keeps the compiler from reporting what follows from the mistake.
#define COLLOQUY_DETAIL_ERROR(...) ::colloquy::detail::refusal<::colloquy::detail::freeze<::colloquy::detail::say(__VA_ARGS__).view().size()>(::colloquy::detail::say(__VA_ARGS__))>

/// The same as a declaration.
#define COLLOQUY_DETAIL_REFUSE(...) using mistake [[maybe_unused]] = ::colloquy::detail::refusal<::colloquy::detail::freeze<::colloquy::detail::say(__VA_ARGS__).view().size()>(::colloquy::detail::say(__VA_ARGS__))>

/// The fallback of `name` for arguments that no other overload accepts. It is a template that
/// converts each argument, so it loses to a user's function of the same name that is no template,
/// or that converts less. It has no type parameters, so `name<Type>` never means it.
#define COLLOQUY_DETAIL_OTHERWISE(name, ...) template <auto... Unnamed> auto name(::colloquy::detail::anything, ::colloquy::detail::anything = {}, ::colloquy::detail::anything = {}, ::colloquy::detail::anything = {}, ...) { return ::colloquy::detail::refusal<::colloquy::detail::freeze<::colloquy::detail::say(__VA_ARGS__).view().size()>(::colloquy::detail::say(__VA_ARGS__, ::colloquy::detail::dependent<decltype(Unnamed)...>))>{}; }

// clang-format on
