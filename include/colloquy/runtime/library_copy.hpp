#pragma once

// A plugin that links the static library has a copy of its own, whose thread-local state knows
// nothing of its host's workers. So tasks, sessions, pools and nodes note which copy made them.

namespace colloquy::detail {

struct library_copy {};

/// Its address tells the copies apart.
extern const library_copy this_library;

/// Completes a sentence that starts with a thing of another copy.
inline constexpr const char* from_other_copy =
    " was made by another copy of Colloquy, such as a plugin's, and copies cannot work together; "
    "build Colloquy with BUILD_SHARED_LIBS, and link the program and its plugins with that";

} // namespace colloquy::detail
