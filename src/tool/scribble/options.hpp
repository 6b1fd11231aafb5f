#pragma once

#include <tool/reading/source.hpp>

#include <string>

namespace colloquy::tool {

/// How a Scribble file and its imports are to be read.
struct scribble_options {
  bool announce = false; ///< Each choice is announced.
  bool classic = false;  ///< Only what release 1 accepted is accepted.
};

/// The refusal of `what`, which is accepted without `--classic`. `cure` is a way to do without it.
inline diagnostic not_classic(place where, const std::string& what, const std::string& cure,
                              const std::string& note = {}) {
  return {severity::rejected, where, str("--classic does not allow ", what),
          str(cure, cure.empty() ? "" : ", or ", "leave out --classic"), note};
}

} // namespace colloquy::tool
