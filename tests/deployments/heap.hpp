#pragma once

#include <cstddef>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZER_OWNS_NEW
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer) || __has_feature(address_sanitizer)
#define SANITIZER_OWNS_NEW
#endif
#endif

/// Comes back to the same number when all that was allocated since has been freed.
std::ptrdiff_t heap_in_use() noexcept;
