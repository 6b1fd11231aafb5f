#pragma once

#include <colloquy/support/compiler.hpp>
#include <colloquy/support/text.hpp>

// Macros, because a function would add its own frames to the compiler's message.

/// A type that stops compilation with the sentence that the arguments join to. They must be
/// constants, and one must depend on a template parameter. Returning it from a function whose type
/// is deduced keeps the compiler from reporting what follows from the mistake.
// clang-format off
#define COLLOQUY_DETAIL_ERROR(...) ::colloquy::detail::refusal<::colloquy::detail::freeze<::colloquy::detail::say(__VA_ARGS__).view().size()>(::colloquy::detail::say(__VA_ARGS__))>
// clang-format on

/// The same as a declaration.
#define COLLOQUY_DETAIL_REFUSE(...)                                                                \
  using mistake [[maybe_unused]] = COLLOQUY_DETAIL_ERROR(__VA_ARGS__)
