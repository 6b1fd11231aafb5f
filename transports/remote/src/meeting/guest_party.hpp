#pragma once

// A `join`, until the node that it waits at summons it. That makes a `joining` of it, which comes
// back here if the session falls through before it has begun.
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

class guest_party final : public party {
public:
  /// `give_up_at` is `end_of_time` at first.
  static void start(node_core& core, std::shared_ptr<requester> wanted, const std::string& key,
                    instant give_up_at);

  guest_party(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
              std::string key, instant give_up_at);

private:
  [[nodiscard]] std::size_t choose_host() const;
  /// Goes where it should be by now.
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
