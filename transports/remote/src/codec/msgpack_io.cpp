// The encoder and the decoder, which keep msgpack-cxx out of the public headers.
//
// Decoding has two passes. `load` turns the whole message into a flat list of tokens, within the
// limits on nesting and memory. The code for each type then reads those tokens in order.

#include "byte_buffer.hpp"

#include <colloquy/remote/msgpack_io.hpp>
#include <colloquy/support/compiler.hpp>

#include <msgpack/null_visitor.hpp>
#include <msgpack/pack.hpp>
#include <msgpack/unpack.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace colloquy::detail {

using packer = msgpack::packer<encoder>;

namespace {

// These are out of line, so that the checks that lead here are small enough to inline.
[[noreturn, gnu::noinline]] void throw_excessive(const char* before, std::size_t limit,
                                                 const char* after) {
  throw excessive{before + std::to_string(limit) + after};
}

[[noreturn, gnu::noinline]] void throw_unexpected(std::size_t expected, std::size_t found) {
  constexpr std::array names{"nil",      "a boolean", "an integer", "a negative integer",
                             "a number", "a string",  "an array",   "a map"};
  throw malformed{std::string{"expected "} + names.at(expected) + ", not " + names.at(found)};
}

template <std::integral Number>
[[noreturn, gnu::noinline]] void throw_beyond(Number value, const char* relation, Number limit) {
  throw malformed{std::to_string(value) + relation + std::to_string(limit)};
}

[[noreturn, gnu::noinline]] void throw_other_length(std::size_t expected, std::size_t found) {
  throw malformed{"expected an array of " + std::to_string(expected) + ", not of " +
                  std::to_string(found)};
}

} // namespace

COLLOQUY_DETAIL_HOT inline std::uint32_t encoder::length(std::size_t size) const {
  if (size > room_) {
    throw_excessive("it is larger than the limit of ", max_size_, " bytes");
  }
  return static_cast<std::uint32_t>(size);
}

COLLOQUY_DETAIL_HOT inline void encoder::write(const char* data, std::size_t size) {
  room_ -= length(size);
  out_.append(data, size);
}

void encoder::write_long(const char* data, std::size_t size) {
  constexpr std::size_t worth_a_system_call = std::size_t{64} * 1024;
  if (size < worth_a_system_call || borrow == nullptr) {
    write(data, size);
    return;
  }
  room_ -= length(size);
  *std::exchange(borrow, nullptr) = {out_.size(), std::as_bytes(std::span{data, size})};
}

void encoder::descend() {
  if (depth_left_ == 0) {
    throw excessive{"it is nested deeper than the limit"};
  }
  --depth_left_;
}

[[gnu::flatten]] void encoder::nil() { packer{this}.pack_nil(); }
[[gnu::flatten]] void encoder::boolean(bool value) {
  value ? packer{this}.pack_true() : packer{this}.pack_false();
}
[[gnu::flatten]] void encoder::integer(std::int64_t value) { packer{this}.pack_int64(value); }
[[gnu::flatten]] void encoder::natural(std::uint64_t value) { packer{this}.pack_uint64(value); }

// msgpack-cxx 4.1 writes a whole number as an integer, which would lose the sign of a zero.
template <class Real> void write_real(encoder& out, char marker, Real value) {
  auto bits = std::bit_cast<std::array<char, sizeof(Real)>>(value);
  if constexpr (std::endian::native == std::endian::little) {
    std::reverse(bits.begin(), bits.end());
  }
  out.write(&marker, 1);
  out.write(bits.data(), bits.size());
}
void encoder::real(float value) { write_real(*this, '\xca', value); }
void encoder::real(double value) { write_real(*this, '\xcb', value); }

[[gnu::flatten]] void encoder::string(std::string_view value) {
  packer{this}.pack_str(length(value.size()));
  write_long(value.data(), value.size());
}

[[gnu::flatten]] void encoder::bytes(const void* data, std::size_t size) {
  if (size - 1 < UINT8_MAX) {
    room_ -= length(size + 2);
    std::byte* const first = out_.prepare(size + 2).data();
    out_.commit(size + 2);
    first[0] = std::byte{0xc4};
    first[1] = static_cast<std::byte>(size);
    std::memcpy(first + 2, data, size);
    return;
  }
  packer{this}.pack_bin(length(size));
  write_long(static_cast<const char*>(data), size);
}

std::byte* encoder::blank_bytes(std::size_t size) {
  packer{this}.pack_bin(length(size));
  room_ -= length(size);
  std::byte* const first = out_.prepare(size).data();
  out_.commit(size);
  return first;
}

[[gnu::flatten]] void encoder::begin_array(std::size_t size) {
  descend();
  packer{this}.pack_array(length(size));
}

void encoder::begin_map(std::size_t size) {
  descend();
  packer{this}.pack_map(length(size));
}

/// Lists the values of a message as msgpack-cxx finds them. Its object tree would instead be
/// allocated from the counts that the message claims.
struct decoder::tokeniser : msgpack::null_visitor {
  decoder& into;
  std::size_t max_depth = 0;
  std::size_t depth = 0;
  /// What `msgpack::parse` makes for each call, at the cost of an allocation.
  msgpack::detail::parse_helper<tokeniser> parser{*this};

  explicit tokeniser(decoder& target) : into{target} {}

  /// Most messages are short, and have only small arrays, integers and strings. Starting the
  /// general parser would cost more than reading those. Returns false, for it to decide, on
  /// anything else.
  bool run_short(std::span<const std::byte> message, std::size_t deepest) {
    const auto* next = reinterpret_cast<const unsigned char*>(message.data());
    const unsigned char* const end = next + message.size();
    std::size_t arrays = 0;
    for (std::size_t missing = 1; missing > 0; --missing) {
      if (next == end) {
        return false;
      }
      const unsigned marker = *next++;
      const auto left = static_cast<std::size_t>(end - next);
      if (marker < 0x80) {
        visit_positive_integer(marker);
      } else if ((marker & 0xf0U) == 0x90 && ++arrays <= deepest) {
        add(kind::array, marker & 0x0fU);
        missing += marker & 0x0fU;
      } else if ((marker & 0xe0U) == 0xa0 && (marker & 0x1fU) <= left) {
        visit_str(reinterpret_cast<const char*>(next), marker & 0x1fU);
        next += marker & 0x1fU;
      } else if ((marker == 0xc4 || marker == 0xd9) && left > 0 && *next < left) {
        visit_str(reinterpret_cast<const char*>(next + 1), *next);
        next += 1 + *next;
      } else if (marker == 0xc2 || marker == 0xc3) {
        visit_boolean(marker == 0xc3);
      } else if (marker >= 0xcc && marker <= 0xcf && (1U << (marker - 0xcc)) <= left) {
        std::uint64_t value = 0;
        for (unsigned count = 1U << (marker - 0xcc); count > 0; --count) {
          value = (value << 8U) | *next++;
        }
        visit_positive_integer(value);
      } else {
        return false;
      }
    }
    return next == end;
  }

  /// Returns whether `message` is exactly one value.
  [[gnu::flatten, gnu::noinline]] bool run(std::span<const std::byte> message,
                                           std::size_t deepest) {
    max_depth = deepest;
    parser.init();
    std::size_t used = 0;
    return !message.empty() &&
           parser.execute(reinterpret_cast<const char*>(message.data()), message.size(), used) ==
               msgpack::PARSE_SUCCESS &&
           used == message.size();
  }
  void init() noexcept { depth = 0; }

  COLLOQUY_DETAIL_HOT token& add(kind is, std::uint32_t size = 0) {
    into.charge(sizeof(token));
    token& added = into.tokens_.emplace_back();
    added.is = is;
    added.size = size;
    return added;
  }
  bool open(kind is, std::uint32_t size) {
    if (++depth > max_depth) {
      throw_excessive("it is nested deeper than the limit of ", max_depth, "");
    }
    add(is, size);
    return true;
  }

  // clang-format off
  bool visit_nil() { add(kind::nil); return true; }
  bool visit_boolean(bool value) { add(kind::boolean).natural = value ? 1 : 0; return true; }
  bool visit_positive_integer(std::uint64_t value) { add(kind::natural).natural = value; return true; }
  bool visit_float32(float value) { return visit_float64(value); }
  bool visit_float64(double value) { add(kind::real).real = value; return true; }
  bool visit_str(const char* data, std::uint32_t size) { add(kind::text, size).text = data; return true; }
  bool visit_bin(const char* data, std::uint32_t size) { return visit_str(data, size); }
  bool start_array(std::uint32_t size) { return open(kind::array, size); }
  bool start_map(std::uint32_t size) { return open(kind::map, size); }
  bool end_array() { --depth; return true; }
  bool end_map() { return end_array(); }
  // clang-format on

  bool visit_negative_integer(std::int64_t value) {
    if (value >= 0) {
      return visit_positive_integer(static_cast<std::uint64_t>(value));
    }
    add(kind::negative).negative = value;
    return true;
  }

  [[gnu::noinline]] static bool visit_ext(const char* /*data*/, std::uint32_t /*size*/) {
    throw malformed{"it holds a MessagePack extension"};
  }
};

decoder::decoder() : tokeniser_{std::make_unique<tokeniser>(*this)} {}
decoder::~decoder() = default;

[[gnu::flatten]] void decoder::load(std::span<const std::byte> message, std::size_t max_depth,
                                    std::size_t max_memory) {
  constexpr std::size_t max_kept_tokens = 65536;
  constexpr std::size_t longest_short_message = 300;
  if (tokens_.capacity() > max_kept_tokens) {
    tokens_ = std::vector<token>{};
  }
  tokens_.clear();
  attachment_.container = nullptr;
  position_ = 0;
  memory_left_ = max_memory;
  if (message.size() > longest_short_message || !tokeniser_->run_short(message, max_depth)) {
    tokens_.clear();
    memory_left_ = max_memory;
    if (!tokeniser_->run(message, max_depth)) {
      throw malformed{"it is not exactly one MessagePack value"};
    }
  }
  memory_loaded_ = memory_left_;
}

void decoder::attach(const std::byte* placeholder, const attachment& whole) {
  const auto found = std::ranges::find_if(tokens_, [&](const token& each) {
    return each.is == kind::text && each.size == 1 &&
           each.text == reinterpret_cast<const char*>(placeholder);
  });
  if (found == tokens_.end()) {
    throw malformed{"no string begins where its fragments say"};
  }
  found->text = whole.text.data();
  found->size = static_cast<std::uint32_t>(whole.text.size());
  attachment_ = whole;
}

void* decoder::take_attachment(text_form form) {
  const token& found = tokens_.at(position_);
  if (found.is != kind::text || found.text != attachment_.text.data()) {
    return nullptr;
  }
  attachment_.wanted = form;
  if (form != attachment_.form) {
    return nullptr;
  }
  ++position_;
  return std::exchange(attachment_.container, nullptr);
}

void decoder::fit_array(std::size_t least, std::size_t count) {
  if (token& whole = tokens_.front(); whole.is == kind::array) {
    if (whole.size < least) {
      throw_other_length(least, whole.size);
    }
    for (std::size_t had = std::exchange(whole.size, static_cast<std::uint32_t>(count));
         had < count; ++had) {
      tokens_.emplace_back().is = kind::nil;
    }
  }
}

void decoder::charge(std::size_t size) {
  if (size > memory_left_) {
    throw_excessive("decoding it would take more memory than the limit, of which ", memory_left_,
                    " bytes are left");
  }
  memory_left_ -= size;
}

COLLOQUY_DETAIL_HOT inline const decoder::token& decoder::next(kind expected) {
  const token& found = tokens_.at(position_++);
  if (found.is != expected) {
    throw_unexpected(static_cast<std::size_t>(expected), static_cast<std::size_t>(found.is));
  }
  return found;
}

bool decoder::nil() {
  const bool found = tokens_.at(position_).is == kind::nil;
  position_ += found ? 1 : 0;
  return found;
}

bool decoder::boolean() { return next(kind::boolean).natural != 0; }

std::uint64_t decoder::natural(std::uint64_t most) {
  const std::uint64_t value = next(kind::natural).natural;
  if (value > most) {
    throw_beyond(value, " is above ", most);
  }
  return value;
}

std::int64_t decoder::integer(std::int64_t least, std::int64_t most) {
  if (tokens_.at(position_).is != kind::negative) {
    return static_cast<std::int64_t>(natural(static_cast<std::uint64_t>(most)));
  }
  const std::int64_t value = next(kind::negative).negative;
  if (value < least) {
    throw_beyond(value, " is below ", least);
  }
  return value;
}

double decoder::real() {
  switch (tokens_.at(position_).is) {
  case kind::natural: return static_cast<double>(next(kind::natural).natural);
  case kind::negative: return static_cast<double>(next(kind::negative).negative);
  default: return next(kind::real).real;
  }
}

std::string_view decoder::text() {
  const token& found = next(kind::text);
  return {found.text, found.size};
}

std::size_t decoder::array(std::size_t element_size) {
  const std::size_t count = next(kind::array).size;
  charge(count * element_size);
  return count;
}

std::size_t decoder::map(std::size_t element_size) {
  const std::size_t count = next(kind::map).size;
  charge(count * element_size);
  return count;
}

void decoder::array_of(std::size_t size) {
  if (const std::size_t count = array(0); count != size) {
    throw_other_length(size, count);
  }
}

} // namespace colloquy::detail
