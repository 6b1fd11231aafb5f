// Both ends of a ring in shared memory, with a peer that writes anything there between their steps.

#include "targets.hpp"

#include <support/private_ring.hpp>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <span>
#include <vector>

namespace fuzz {
namespace {

using colloquy::detail::ring_head;

class ring_trial {
public:
  explicit ring_trial(std::string_view input) : input_{input} {}

  void run() {
    while (!input_.empty()) {
      const auto step = take<std::uint8_t>();
      const std::size_t size = 1 + (take<std::uint16_t>() % 3000);
      for (int left = 1 + (step / 4); left > 0; --left) {
        step % 2 == 0 ? write(size) : read(size);
      }
      if (step % 4 == 3) {
        scribble();
      }
    }
  }

  [[nodiscard]] bool honest() const { return honest_; }

private:
  template <std::unsigned_integral Number> Number take() {
    Number value = 0;
    input_.remove_prefix(input_.copy(reinterpret_cast<char*>(&value), sizeof value));
    return value;
  }

  static std::byte byte_at(std::size_t position) { return static_cast<std::byte>(position % 251); }

  static void require(bool holds) {
    if (!holds) {
      std::abort();
    }
  }

  void write(std::size_t size) {
    std::vector<std::byte> from(std::min<std::size_t>(size, 300));
    std::ranges::generate(from, [next = written_]() mutable { return byte_at(next++); });
    const std::size_t count = out_.write(from);
    require(count <= from.size());
    require(!honest_ || count > 0 || read_ < written_);
    written_ += count;
  }

  void read(std::size_t size) {
    std::vector<std::byte> into(size);
    const bool news = in_.has_news();
    const std::size_t count = in_.read(into);
    require(count <= size && news == (count > 0));
    require(!honest_ || count == std::min(size, written_ - read_));
    for (const std::byte each : std::span{into}.first(count)) {
      require(each == byte_at(read_++) || !honest_);
    }
  }

  /// The bytes of messages need none: nothing here looks at them.
  void scribble() {
    honest_ = false;
    ring_head& head = *memory_.view().head;
    const std::size_t place = take<std::uint16_t>() % (2 * ring_head::cell_count);
    std::atomic<std::uint64_t>& word =
        place < head.cells.size() ? head.cells.at(place).stamp : head.freed;
    word += take<std::uint64_t>();
  }

  std::string_view input_;
  private_ring memory_{std::size_t{1024} << (take<std::uint8_t>() % 3U)};
  colloquy::detail::ring_writer out_{memory_.view()};
  colloquy::detail::ring_reader in_{memory_.view()};
  std::size_t written_ = 0;
  std::size_t read_ = 0;
  bool honest_ = true;
};

} // namespace

void rings(std::string_view input) {
  ring_trial trial{input};
  try {
    trial.run();
  } catch (const colloquy::detail::corrupt_ring&) {
    if (trial.honest()) {
      std::abort();
    }
  }
}

} // namespace fuzz
