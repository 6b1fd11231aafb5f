#include "encoded_schema.hpp"

#include <frames/frames.hpp>

namespace colloquy::detail {

std::uint64_t fnv1a(std::string_view text) noexcept {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) {
    hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  }
  return hash;
}

schema encoded_schema::read() const {
  try {
    decoder scratch;
    return parse_frame<schema>(scratch, std::as_bytes(std::span{body}));
  } catch (const malformed& wrong) {
    throw bad_schema{wrong.what()};
  }
}

schema_ref encode_schema(const schema& own) {
  try {
    byte_buffer out;
    encoder body{out, encoded_schema::largest, 4};
    encode_frame(body, own);
    auto made = std::make_shared<const encoded_schema>(
        std::string{reinterpret_cast<const char*>(out.data().data()), out.size()});
    (void)machines_of(made->read()); // as a peer will
    return made;
  } catch (const excessive&) {
    return nullptr;
  } catch (const bad_schema&) {
    return nullptr;
  }
}

} // namespace colloquy::detail
