#pragma once

// MessagePack, value by value, without msgpack-cxx's headers.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

class byte_buffer;
struct reshaping;

/// A payload that is not what its label's type needs.
class malformed : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A payload that is past a limit.
class excessive : public malformed {
public:
  using malformed::malformed;
};

/// A value that would not arrive as it is.
class unsendable : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Appends values to a buffer. Throws `excessive` past `max_size` bytes or `max_depth` levels.
class encoder {
public:
  encoder(byte_buffer& out, std::size_t max_size, std::size_t max_depth) noexcept
      : out_{out}, room_{max_size}, max_size_{max_size}, depth_left_{max_depth} {}

  void nil();
  void boolean(bool value);
  void integer(std::int64_t value);
  void natural(std::uint64_t value);
  void real(float value);
  void real(double value);
  void string(std::string_view value);
  void bytes(const void* data, std::size_t size);
  /// A binary value, which the caller fills in before it adds another.
  [[nodiscard]] std::byte* blank_bytes(std::size_t size);
  void begin_array(std::size_t size);
  void begin_map(std::size_t size);
  void end() noexcept { ++depth_left_; }

  /// One long string that was left where it is, and belongs at `offset` in the buffer.
  struct loan {
    std::size_t offset = 0;
    std::span<const std::byte> data;
  };
  /// Where to note a loan; null if the values may not outlive the encoding, and so must be copied.
  loan* borrow = nullptr;

  /// For msgpack-cxx's packer.
  void write(const char* data, std::size_t size);

private:
  [[nodiscard]] std::uint32_t length(std::size_t size) const;
  void descend();
  void write_long(const char* data, std::size_t size);

  byte_buffer& out_;
  std::size_t room_;
  std::size_t max_size_;
  std::size_t depth_left_;
};

/// The containers that a long string can be collected in as it arrives, and then be moved from.
enum class text_form : unsigned char { other, string, chars, unsigned_chars, bytes };

template <class T> inline constexpr text_form text_form_of = text_form::other;
template <> inline constexpr text_form text_form_of<std::string> = text_form::string;
template <> inline constexpr text_form text_form_of<std::vector<char>> = text_form::chars;
template <>
inline constexpr text_form text_form_of<std::vector<unsigned char>> = text_form::unsigned_chars;
template <> inline constexpr text_form text_form_of<std::vector<std::byte>> = text_form::bytes;

/// Reads the values of one message in order. Throws `malformed` if one is of another kind.
class decoder {
public:
  decoder();
  decoder(const decoder&) = delete;
  decoder& operator=(const decoder&) = delete;
  ~decoder();

  /// Checks that `message` is one whole value, and starts at it. Decoding may take `max_memory`
  /// bytes.
  void load(std::span<const std::byte> message, std::size_t max_depth, std::size_t max_memory);

  /// A string that was collected apart from its message.
  struct attachment {
    std::string_view text;
    void* container = nullptr;
    text_form form = text_form::other;
    text_form wanted = text_form::other; ///< What `attached` was asked for.
  };
  /// After `load`: the string of one byte at `placeholder` stands for `whole`.
  void attach(const std::byte* placeholder, const attachment& whole);
  /// If the next value is the attachment, in that form: passes over it, and yields its container.
  [[nodiscard]] void* attached(text_form form) {
    return attachment_.container != nullptr ? take_attachment(form) : nullptr;
  }
  /// The form in which the attachment would have needed no copy.
  [[nodiscard]] text_form wanted_form() const noexcept { return attachment_.wanted; }
  /// After `load`: if the message is an array of at least `least`, gives it `count` elements, by
  /// ignoring the last or by adding nils.
  void fit_array(std::size_t least, std::size_t count);

  /// After `load` and `attach`, for a message of another version: passes over its check, if it is
  /// `checked`, and gives the rest this version's shape.
  void reshape(const reshaping& how, bool checked);

  /// Passes over a nil, if that is next.
  [[nodiscard]] bool nil();
  bool boolean();
  std::int64_t integer(std::int64_t least, std::int64_t most);
  std::uint64_t natural(std::uint64_t most);
  double real();
  /// A string or binary value, which lives as long as the message.
  std::string_view text();
  /// These return the number of elements, all of which have arrived. Each will take `element_size`
  /// bytes.
  std::size_t array(std::size_t element_size);
  std::size_t map(std::size_t element_size);
  void array_of(std::size_t size);
  /// Counts memory that a value will take. Throws `excessive` past the limit.
  void charge(std::size_t size);
  /// What those elements have taken since `load`.
  [[nodiscard]] std::size_t element_bytes() const noexcept { return memory_loaded_ - memory_left_; }

private:
  enum class kind : std::uint8_t { nil, boolean, natural, negative, real, text, array, map };
  struct token {
    kind is;
    std::uint32_t size;
    union {
      std::uint64_t natural;
      std::int64_t negative;
      double real;
      const char* text;
    };
  };
  struct tokeniser;
  class reshaper;

  const token& next(kind expected);
  void* take_attachment(text_form form);

  std::unique_ptr<tokeniser> tokeniser_;
  std::vector<token> tokens_;
  attachment attachment_;
  std::size_t position_ = 0;
  std::size_t memory_left_ = 0;
  std::size_t memory_loaded_ = 0; ///< What was left after `load`.
};

} // namespace colloquy::detail
