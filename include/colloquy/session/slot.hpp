#pragma once

// A channel is a ring of slots with one sender and one receiver. Each keeps a private cursor, and
// they share nothing but the slots: a slot's tag says whether it is full, and with which label.
//
//   empty --sender builds the payload--> label + 1 --receiver moves it out--> empty
//
// When a session is killed, a third party destroys what is queued. It and the receiver settle who
// owns a payload that has a destructor by changing the tag to `claimed`.

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

class slot {
public:
  static constexpr std::uint32_t empty = 0;
  static constexpr std::uint32_t finished = UINT32_MAX - 1; ///< A remote sender has ended.
  static constexpr std::uint32_t claimed = UINT32_MAX;

  static constexpr std::uint32_t tag_of(std::size_t label) noexcept {
    return static_cast<std::uint32_t>(label) + 1;
  }

  /// Where a payload starts. A slot is aligned for every label of its channel.
  static constexpr std::size_t payload_offset(std::size_t alignment) noexcept {
    return alignment > sizeof(slot) ? alignment : sizeof(slot);
  }

  /// `step` is the distance in bytes to the next slot of the ring.
  explicit slot(std::int32_t step) noexcept : step_{step} {}

  [[nodiscard]] slot* next() noexcept { return reinterpret_cast<slot*>(bytes() + step_); }
  [[nodiscard]] void* payload(std::size_t alignment) noexcept {
    return bytes() + payload_offset(alignment);
  }

  std::atomic<std::uint32_t> tag{empty};

private:
  std::byte* bytes() noexcept { return reinterpret_cast<std::byte*>(this); }

  std::int32_t step_;
};

} // namespace colloquy::detail
