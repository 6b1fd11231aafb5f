#include "long_message.hpp"

#include <frames/frames.hpp>

#include <algorithm>
#include <cstdint>

namespace colloquy::detail {
namespace {

/// A marker, and a length of four bytes.
constexpr std::size_t long_string_header = 5;

/// Its capacity stays in proportion to what has arrived, whatever size the peer has claimed.
template <class Container> void extend(Container& text, bytes more, std::size_t final_size) {
  constexpr std::size_t growth = 8;
  if (const std::size_t needed = text.size() + more.size(); needed > text.capacity()) {
    text.reserve(std::min(growth * needed, final_size));
  }
  const auto* const first = reinterpret_cast<const typename Container::value_type*>(more.data());
  text.insert(text.end(), first, first + more.size());
}

} // namespace

long_message::long_message(const outline& claimed, text_form form)
    : shape{claimed}, form_{form == text_form::other ? text_form::string : form} {
  if (shape.text_at + shape.text_size > shape.size ||
      (shape.text_size != 0 && shape.text_at < long_string_header)) {
    throw malformed{"its string does not lie within its message"};
  }
  if (form_ == text_form::chars) {
    text_.emplace<std::vector<char>>();
  } else if (form_ == text_form::unsigned_chars) {
    text_.emplace<std::vector<unsigned char>>();
  } else if (form_ == text_form::bytes) {
    text_.emplace<std::vector<std::byte>>();
  }
}

void long_message::append(bytes more) {
  if (more.size() > shape.size - arrived_) {
    throw malformed{"its fragments are longer than its message"};
  }
  const auto consume_up_to = [&](std::size_t end) {
    const bytes piece = more.first(std::min(more.size(), end - std::min(end, arrived_)));
    more = more.subspan(piece.size());
    arrived_ += piece.size();
    return piece;
  };
  rest_.append(consume_up_to(shape.text_at));
  const bool text_begins = arrived_ == shape.text_at;
  if (const bytes part = consume_up_to(shape.text_at + shape.text_size); !part.empty()) {
    rest_.append(part.first(text_begins ? 1 : 0));
    std::visit([&](auto& text) { extend(text, part, shape.text_size); }, text_);
  }
  rest_.append(consume_up_to(shape.size));
}

void long_message::load(decoder& into, std::size_t max_depth, std::size_t max_memory) {
  if (shape.text_size == 0) {
    into.load(rest_.data(), max_depth, max_memory);
    return;
  }
  std::byte* const placeholder = rest_.data().data() + shape.text_at;
  bytes header{placeholder - long_string_header, long_string_header};
  const auto marker = read_number<std::uint8_t>(header);
  if ((marker != 0xc6 && marker != 0xdb) || read_number<std::uint32_t>(header) != shape.text_size) {
    throw malformed{"no string begins where its fragments say"};
  }
  put_number<std::uint32_t>(placeholder - sizeof(std::uint32_t), 1);
  into.load(rest_.data(), max_depth, max_memory);
  std::visit(
      [&](auto& text) {
        into.attach(placeholder,
                    {{reinterpret_cast<const char*>(text.data()), text.size()}, &text, form_});
      },
      text_);
}

} // namespace colloquy::detail
