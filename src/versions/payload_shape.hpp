#pragma once

// Whether a payload of one version can be read as that of another, and how. Each is given as its
// *shape*, in the notation of docs/wire-format.md, in which a field may have `NAME=` in front.
//
// The two shapes must be the same, except that a struct may have more fields at its end in either
// version, if those are optional. So `(id=i32)` can be read as `(id=i32,note=?str)`, and the other
// way round. The result is a `reshaping`, which says where to add nils or drop values.

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

/// What a peer has said of its version is not well formed.
class bad_schema : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Turns a MessagePack value of the sender's shape into one of the receiver's.
struct reshaping {
  struct step {
    enum class form : unsigned char {
      same,
      fields,   ///< An array of `sent`, which is cut or filled with nils to make `kept`.
      elements, ///< An array whose elements are all reshaped by the one part.
      entries,  ///< A map; the parts are for its keys and its values.
      optional,
      alternative, ///< An index, and a value that is reshaped by that part.
    };
    form is = form::same;
    std::vector<std::size_t> parts{}; ///< Indices into `steps`.
    std::uint32_t sent = 0;
    std::uint32_t kept = 0;
  };

  std::vector<step> steps; ///< The first is for the whole. Empty if nothing changes.
};

struct payload_match {
  std::string obstacle; ///< Empty if it can be read. It speaks of "the sender" and "the receiver".
  reshaping how{};
};

/// Throws `bad_schema`.
[[nodiscard]] payload_match match_payloads(std::string_view sent, std::string_view expected);

/// `shape` with each `NAME=` removed.
[[nodiscard]] std::string without_names(std::string_view shape);

} // namespace colloquy::detail
