#pragma once

// Standard containers cross between these headers and the compiled library, so both must be built
// with the same ones. A program that differs is refused here, before it can link and misbehave.

#include <version>

// The build writes this record of how the library was compiled, and installs it with the headers.
#if __has_include(<colloquy/support/built_with.hpp>)
#include <colloquy/support/built_with.hpp>
#endif

#if defined(_LIBCPP_VERSION) && !defined(__cpp_lib_jthread)
#error                                                                                             \
    "Colloquy needs std::stop_token, which this libc++ hides: compile with -fexperimental-library, or use libc++ 20 or later"
#endif

#if defined(__GLIBCXX__) && defined(COLLOQUY_DETAIL_BUILT_WITH_LIBSTDCXX)
#if defined(_GLIBCXX_DEBUG) && !defined(COLLOQUY_DETAIL_BUILT_WITH_DEBUG_MODE)
#error                                                                                             \
    "_GLIBCXX_DEBUG changes the standard containers, and this Colloquy was built without it: build Colloquy with -DCMAKE_CXX_FLAGS=-D_GLIBCXX_DEBUG, or use _GLIBCXX_ASSERTIONS instead"
#elif !defined(_GLIBCXX_DEBUG) && defined(COLLOQUY_DETAIL_BUILT_WITH_DEBUG_MODE)
#error                                                                                             \
    "_GLIBCXX_DEBUG changes the standard containers, and this Colloquy was built with it: compile with -D_GLIBCXX_DEBUG, or build Colloquy without it"
#elif !_GLIBCXX_USE_CXX11_ABI && !defined(COLLOQUY_DETAIL_BUILT_WITH_OLD_ABI)
#error                                                                                             \
    "_GLIBCXX_USE_CXX11_ABI=0 changes std::string, and this Colloquy was built without it: build Colloquy with -DCMAKE_CXX_FLAGS=-D_GLIBCXX_USE_CXX11_ABI=0, or compile without it"
#elif _GLIBCXX_USE_CXX11_ABI && defined(COLLOQUY_DETAIL_BUILT_WITH_OLD_ABI)
#error                                                                                             \
    "_GLIBCXX_USE_CXX11_ABI=0 changes std::string, and this Colloquy was built with it: compile with -D_GLIBCXX_USE_CXX11_ABI=0, or build Colloquy without it"
#endif
#endif

#if defined(__SANITIZE_THREAD__)
#define COLLOQUY_DETAIL_THREAD_SANITIZER
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define COLLOQUY_DETAIL_THREAD_SANITIZER
#endif
#endif

// Only a message, because such a program runs correctly.
#if defined(COLLOQUY_DETAIL_THREAD_SANITIZER) && defined(COLLOQUY_DETAIL_BUILD_RECORDED) &&        \
    !defined(COLLOQUY_DETAIL_BUILT_WITH_THREAD_SANITIZER)
#pragma message(                                                                                   \
    "ThreadSanitizer will report false races, because this Colloquy was built without it: build Colloquy with -DCMAKE_CXX_FLAGS=-fsanitize=thread")
#endif

// The library defines only the function for its own build, so a linker's complaint gives the cure.
#if !defined(__GLIBCXX__)
#define COLLOQUY_DETAIL_THIS_BUILD needs_Colloquy_built_with_libcxx
#elif defined(_GLIBCXX_DEBUG) && _GLIBCXX_USE_CXX11_ABI
#define COLLOQUY_DETAIL_THIS_BUILD needs_Colloquy_built_with_GLIBCXX_DEBUG
#elif defined(_GLIBCXX_DEBUG)
#define COLLOQUY_DETAIL_THIS_BUILD                                                                 \
  needs_Colloquy_built_with_GLIBCXX_DEBUG_and_GLIBCXX_USE_CXX11_ABI_0
#elif _GLIBCXX_USE_CXX11_ABI
#define COLLOQUY_DETAIL_THIS_BUILD needs_Colloquy_built_with_plain_libstdcxx
#else
#define COLLOQUY_DETAIL_THIS_BUILD needs_Colloquy_built_with_GLIBCXX_USE_CXX11_ABI_0
#endif

namespace colloquy::detail {

bool COLLOQUY_DETAIL_THIS_BUILD() noexcept;

// It is left to the linker where there is no record, and where the standard library is another one:
// an editor or a linter may well read the headers with that, and links nothing.
#if !(defined(__GLIBCXX__) && defined(COLLOQUY_DETAIL_BUILT_WITH_LIBSTDCXX)) &&                    \
    !(defined(_LIBCPP_VERSION) && defined(COLLOQUY_DETAIL_BUILT_WITH_LIBCXX))
[[maybe_unused]] static const bool same_build = COLLOQUY_DETAIL_THIS_BUILD();
#endif

} // namespace colloquy::detail
