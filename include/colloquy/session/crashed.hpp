#pragma once

/// \file
/// What arrives from a role that has crashed.

#include <colloquy/protocol/dsl.hpp>
#include <colloquy/runtime/error.hpp>

namespace colloquy {

/// What a role receives from `Role`, which is marked `may_crash`, once that has crashed and all
/// that it sent before has been received. Nobody can send it.
template <class Role> struct crashed {
  session_error cause; ///< What would have killed the session, had `Role` been reliable.
};

} // namespace colloquy
