#pragma once

#include <colloquy/runtime/error.hpp>
#include <colloquy/support/linked_list.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace colloquy::detail {

class replica;

/// Why a dialler cannot get through.
struct dial_failure {
  enum class kind : unsigned char { version_1, own_config, refused };
  kind is;
  errc code = errc::handshake_failed;
  /// In an error it follows the role's name, unless it is about the configuration.
  std::string text{};
};

/// One session's use of a dialler, to send one invitation or to open one link. The dialler calls
/// these functions, which may not use it in turn, except for `dialler::end`.
class call : public list_link {
public:
  /// The call's turn has come. An invitation is to be sent to the replica `through()`; with
  /// `promised`, that has promised it a seat. Returns whether `open` was sent, so that an answer is
  /// awaited.
  virtual bool on_turn_to_call(bool promised) = 0;
  /// The call must wait for longer than it takes to dial.
  virtual void on_blocked() = 0;
  /// The peer is about to hang up. It has killed its parties, and will read no `open` any more.
  virtual void on_peer_leaving() = 0;
  /// The call waits for a seat at one replica, and is to withdraw that invitation. It will have
  /// another turn.
  virtual void on_called_back() = 0;
  virtual void on_dial_failure(const dial_failure& why) = 0;

  /// The replica that it uses, from its turn until it ends or asks again.
  [[nodiscard]] replica* through() const noexcept { return through_; }

  bool impatient = false; ///< It does not wait for a replica to come up.
  /// The node that a link must reach, once that is known.
  std::optional<std::uint64_t> node;
  std::size_t searches = 0; ///< The rounds of new connections that have not found `node`.

protected:
  ~call() = default;

private:
  friend class replica;
  replica* through_ = nullptr;
  bool unanswered_ = false;
  bool queued_ = false; ///< It waits for a seat at `through_`.
};

} // namespace colloquy::detail
