#pragma once

#include <connection/multiplexer.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace colloquy::detail {

class party;
struct translation;

/// A party's end of its stream to another party.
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
  /// Ends the stream; its later frames are ignored.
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

  bool answered = false; ///< The peer has joined, so it may send messages.
  bool live = false;     ///< Messages may be sent to it.
  /// The session started early, so the peer may yet turn those messages away unread.
  bool unconfirmed = false;
  bool eager = false; ///< The peer wants credit for each message at once.

  /// Whether `multiplexer::await_room` has been called, and not yet answered.
  bool awaits_room = false;
  std::uint64_t overtook_at = 0; ///< For `multiplexer::may_overtake`.
  bool awaits_turns = false;
  /// The index of the outlet whose long message is being sent.
  std::size_t next_outlet = 0;

  bool needs_end = true; ///< The party is not done before `ended`.
  bool told_end = false;
  bool ended = false; ///< The peer's roles have ended.
  bool done = false;  ///< So have those of all the parties below it.
};

} // namespace colloquy::detail
