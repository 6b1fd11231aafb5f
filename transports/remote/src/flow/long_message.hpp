#pragma once

#include <codec/byte_buffer.hpp>
#include <colloquy/remote/msgpack_io.hpp>

#include <cstddef>
#include <string>
#include <variant>
#include <vector>

namespace colloquy::detail {

/// A message that arrives in fragments. Most of one is usually a single string, which is collected
/// in a container of its own, so that decoding can move it into the message.
class long_message {
public:
  /// What each fragment's header says of the whole message.
  struct outline {
    std::size_t label;
    std::size_t size;
    std::size_t text_at;
    std::size_t text_size; ///< 0 if no string is singled out.
    bool operator==(const outline&) const = default;
  };

  /// `form` is a guess at what the string will be decoded as. These throw `malformed`.
  long_message(const outline& claimed, text_form form);
  void append(bytes more);
  /// As `decoder::load`, once it is complete.
  void load(decoder& into, std::size_t max_depth, std::size_t max_memory);

  [[nodiscard]] bool complete() const noexcept { return arrived_ == shape.size; }

  const outline shape;

private:
  std::size_t arrived_ = 0;
  byte_buffer rest_; ///< The payload, with only the first byte of the string.
  text_form form_;
  std::variant<std::string, std::vector<char>, std::vector<unsigned char>, std::vector<std::byte>>
      text_;
};

} // namespace colloquy::detail
