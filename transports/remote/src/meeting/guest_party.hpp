#pragma once

// The party of a `join`, until the node that it waits at summons it. A `joining` then takes its
// place. If that dissolves before the session has begun, a new `guest_party` goes back to wait.
//
// All the guests of a key must come to one replica. So each ranks the replicas by a hash of the key
// and the address, goes to the best that answers, and moves when a better one does.

#include <frames/joining_frames.hpp>
#include <node/address_book.hpp>
#include <party/party.hpp>

#include <cstddef>
#include <memory>
#include <string>

namespace colloquy::detail {

/// A guest that waits to be summoned. It never has a session itself.
class guest_party final : public party {
public:
  /// `give_up_at` is `end_of_time` at first.
  static void start(node_core& core, std::shared_ptr<requester> wanted, const std::string& key,
                    instant give_up_at);

  guest_party(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
              std::string key, instant give_up_at);

private:
  [[nodiscard]] std::size_t choose_host() const;
  /// Moves to the best replica that answers, or dials one.
  void review();
  void leave_host();
  void set_alarm();
  void on_summoned(const summon_frame& summon);
  void on_declined(const decline_frame& refusal);
  void note_status(const std::string& why);

  void on_connected(stream& to) override;
  void on_joining_frame(stream& from, frame_type type, bytes body) override;
  void on_lost(stream& to, const connection_loss& why) override;
  void on_killing(const session_error& cause, frame_type last) override;
  void on_retired() override;

  const std::string key_;
  const std::size_t host_; ///< The role that it meets the others at, or `none`.
  stream to_host_;
  std::string dialled_;
  std::shared_ptr<address_book> book_;
  std::size_t failures_ = 0; ///< Connections that were lost, or never made, since one worked.

  const instant give_up_at_;
  duration back_off_;
  callback_timer alarm_;
  std::string status_;
};

} // namespace colloquy::detail
