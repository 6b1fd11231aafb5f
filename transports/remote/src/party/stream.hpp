#pragma once

#include <connection/multiplexer.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace colloquy::detail {

class party;
struct translation;

/// A party's end of its stream to another.
struct stream : stream_user {
  /// The parties form a tree, by who invited whom. A link joins two others that talk.
  enum class relation : unsigned char { parent, child, link };

  stream(party& of, relation how, std::span<const std::size_t> peers) noexcept
      : owner{of}, kind{how}, roles{peers} {}
  stream(const stream&) = delete;
  stream& operator=(const stream&) = delete;
  virtual ~stream() = default;

  /// Takes over a stream that the peer has opened.
  void adopt(multiplexer& from, std::uint32_t number);
  /// Later frames are ignored.
  void close();

  void on_connected() override;
  void on_frame(frame_type type, bytes body) override;
  void on_room() override;
  bool on_turn(std::size_t size) override;
  void on_lost(const connection_loss& why) override;

  party& owner;
  relation kind;
  std::span<const std::size_t> roles;
  std::shared_ptr<multiplexer> via; ///< Null before it is opened, and after it has ended.
  std::uint32_t id = 0;
  const translation* foreign = nullptr; ///< If the peer has another version.

  bool answered = false;    ///< The peer has joined, so it may send messages.
  bool live = false;        ///< Messages may be sent to it.
  bool unconfirmed = false; ///< Yet it may turn them away unread.
  bool eager = false;       ///< It wants credit for each message at once.

  bool awaits_room = false;
  std::uint64_t overtook_at = 0; ///< For `multiplexer::may_overtake`.
  bool awaits_turns = false;
  std::size_t next_outlet = 0; ///< Whose long message is being sent.

  bool needs_end = true; ///< The party is not done before `ended`.
  bool told_end = false;
  bool ended = false; ///< The peer's roles have ended.
  bool done = false;  ///< So have those of all the parties below it.
};

} // namespace colloquy::detail
