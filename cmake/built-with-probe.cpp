// Compiled with the library's flags. built-with-record.cmake reads these words from the object
// file.

#include <version>

extern const char colloquy_built_with[] =
#if defined(__GLIBCXX__)
    " BUILT_WITH_LIBSTDCXX"
#if defined(_GLIBCXX_DEBUG)
    " BUILT_WITH_DEBUG_MODE"
#endif
#if !_GLIBCXX_USE_CXX11_ABI
    " BUILT_WITH_OLD_ABI"
#endif
#else
    " BUILT_WITH_LIBCXX"
#endif
#if defined(__SANITIZE_THREAD__)
    " BUILT_WITH_THREAD_SANITIZER"
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
    " BUILT_WITH_THREAD_SANITIZER"
#endif
#endif
    ;
