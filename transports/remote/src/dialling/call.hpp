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
  std::string text{}; ///< It follows the role's name, unless it is about the configuration.
};

/// One session's use of a dialler. Its functions may not use the dialler, but for `end`.
class call : public list_link {
public:
  /// Its turn has come. An invitation is to be sent `through` that replica; with `promised`, there
  /// is a seat for it. Returns whether it has sent `open`, and so awaits an answer.
  virtual bool on_turn_to_call(bool promised) = 0;
  /// It must wait for more than a dial.
  virtual void on_blocked() = 0;
  /// The peer is about to hang up. It has killed its parties, and will read no `open` any more.
  virtual void on_peer_leaving() = 0;
  /// It waits for a seat, and is to withdraw that invitation. It will have another turn.
  virtual void on_called_back() = 0;
  virtual void on_dial_failure(const dial_failure& why) = 0;

  /// From its turn until it ends or asks again.
  [[nodiscard]] replica* through() const noexcept { return through_; }

  bool impatient = false;            ///< It does not wait for a replica to come up.
  std::optional<std::uint64_t> node; ///< The one that a link must reach, once that is known.
  std::size_t searches = 0;          ///< The rounds of new connections that have not found it.

protected:
  ~call() = default;

private:
  friend class replica;
  replica* through_ = nullptr;
  bool unanswered_ = false;
  bool queued_ = false; ///< It waits for a seat there.
};

} // namespace colloquy::detail
