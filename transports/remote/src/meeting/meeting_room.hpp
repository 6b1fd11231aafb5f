#pragma once

// Where *guests*, which are nodes that have no address, wait for the others of their key.
//
// A guest first goes through the accept queue, as an invitation does, because only an acceptor can
// say which roles must come, and whether it admits this guest. The guest then gives its seat back
// and waits here, unless it is the last of its key. With the last one's seat the node starts the
// session, as its first party.
//
// A guest that has waited in vain for roles that may crash goes through the accept queue again, and
// then counts as the last. The other guests stay here, where it will find them.

#include <connection/connection.hpp>
#include <frames/joining_frames.hpp>
#include <party/peer_version.hpp>

#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace colloquy::detail {

struct version_offer;
class seat;
struct casting;

/// The guests that wait on one core. All those of one key come to the same core.
class meeting_room {
public:
  explicit meeting_room(node_core& core) noexcept : core_{core} {}

  /// On any of the node's workers. Throws `malformed`.
  static void on_meet(node_core& at, connection& from, std::uint32_t stream, meet_frame meet);
  /// Declines all who wait, so that they ask again, elsewhere or later.
  void clear();

private:
  /// A guest, on its way in or waiting.
  struct guest_request {
    std::shared_ptr<multiplexer> via;
    std::uint32_t stream;
    meet_frame meet;
    peer_version version;
    bool overdue = false; ///< It has waited its time, and for no roles but those that may crash.
  };
  class queued_guest;
  class waiting_guest;
  /// The protocol, the role that is met at, and the key.
  using meeting_key = std::tuple<std::string, std::string, std::string>;
  using guest_list = std::list<std::shared_ptr<waiting_guest>>;

  void on_arrival(guest_request guest);
  void on_offer(guest_request guest, const version_offer& offer);
  void on_seated(guest_request guest, std::shared_ptr<seat> claimed);
  /// Why `guest` cannot be a guest of `host`.
  [[nodiscard]] std::optional<rejection> objection(const guest_request& guest,
                                                   const casting& host) const;
  /// The roles that only a guest can play.
  [[nodiscard]] role_set guest_roles(const casting& host) const;
  void wait(guest_request guest, const manifest& protocol, const role_set& missing);
  void refuse(const guest_request& guest, const rejection& why);

  node_core& core_;
  std::size_t queued_guests_ = 0; ///< The guests that wait in the accept queue.
  std::map<meeting_key, guest_list> meetings_;
};

} // namespace colloquy::detail
