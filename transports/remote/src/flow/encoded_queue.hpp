#pragma once

#include <frames/frames.hpp>

#include <array>
#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

/// The messages of one channel that have been encoded, and cannot simply be written and forgotten:
/// a long one, which goes in fragments, and those that may have to be sent again.
class encoded_queue {
public:
  struct message {
    std::size_t label;
    std::size_t size;
    std::size_t text_at; ///< Of a long string in the payload, if `text_size` is not 0.
    std::size_t text_size;
    std::array<bytes, 3> parts; ///< The payload: before that string, the string, and after it.
  };

  /// `text` belongs at `text_at` in `rest`. If it is `lent`, it is not copied, and must last until
  /// `pop`; no other message may be in the queue then.
  void push(std::size_t label, bytes rest, std::size_t text_at, bytes text, bool lent) {
    append_number<std::uint16_t>(records_, label);
    append_number<std::uint32_t>(records_, rest.size() + text.size());
    append_number<std::uint32_t>(records_, text_at);
    append_number<std::uint32_t>(records_, text.size());
    records_.append(rest.first(text_at));
    records_.append(lent ? bytes{} : text);
    records_.append(rest.subspan(text_at));
    lent_ = lent ? text : bytes{};
  }

  /// Whether all have been sent.
  [[nodiscard]] bool empty() const noexcept { return next_ == records_.size(); }
  [[nodiscard]] bool has_loan() const noexcept { return !lent_.empty(); }

  [[nodiscard]] message front() const {
    bytes rest = records_.data().subspan(next_);
    message first{read_number<std::uint16_t>(rest),
                  read_number<std::uint32_t>(rest),
                  read_number<std::uint32_t>(rest),
                  read_number<std::uint32_t>(rest),
                  {}};
    const std::size_t stored = first.text_size - lent_.size();
    first.parts = {
        rest.first(first.text_at), has_loan() ? lent_ : rest.subspan(first.text_at, stored),
        rest.subspan(first.text_at + stored, first.size - first.text_at - first.text_size)};
    return first;
  }

  /// The first message has been sent. It is kept until `forget`.
  void pop() {
    next_ += record_header_size + front().size - lent_.size();
    lent_ = {};
    sent_of_front = 0;
  }

  /// Frees the messages that have been sent.
  void forget() noexcept {
    records_.consume(next_);
    next_ = 0;
    records_.trim();
  }
  /// The messages that have been sent, and not forgotten, are to be sent again.
  void rewind() noexcept { next_ = sent_of_front = 0; }

  std::size_t sent_of_front = 0;

private:
  static constexpr std::size_t record_header_size = 14;

  byte_buffer records_;
  std::size_t next_ = 0;
  bytes lent_;
};

} // namespace colloquy::detail
