#pragma once

#include <colloquy/runtime/error.hpp>

#include <exception>

namespace colloquy::detail {

/// How far an exception stands from the root cause of a failure.
enum class blame : unsigned char {
  own,  ///< The task's own failure or mistake.
  kill, ///< It reports a kill.
  echo, ///< It reports a kill by another role's exception.
};

inline blame blame_for(const std::exception_ptr& error) {
  try {
    std::rethrow_exception(error);
  } catch (const session_error& killed) {
    switch (static_cast<errc>(killed.code().value())) {
    case errc::role_failed: return blame::echo;
    case errc::endpoint_reused:
    case errc::missing_return:
    case errc::wrong_label: return blame::own;
    default: return blame::kill;
    }
  } catch (...) {
    return blame::own;
  }
}

} // namespace colloquy::detail
