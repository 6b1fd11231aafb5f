#pragma once

// A party is one node's share of one session: its roles, and a stream to each party that they talk
// to. This is its life, from joining to the close or the kill.
//
// `start`, `closed` and `kill` are flooded: whoever first hears one passes it on to all its other
// streams. Each therefore precedes, on every stream, the data or the hang-up that depends on it.

#include "joining.hpp"
#include "request.hpp"
#include "roster.hpp"

#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

class traffic;

class party {
public:
  /// `earlier` are the parties that have joined.
  static std::shared_ptr<party> create(node_core& core, const std::shared_ptr<request>& wanted,
                                       const session_id& id, std::vector<role_set> earlier);
  party(node_core& core, const std::shared_ptr<request>& wanted, roster members);
  party(const party&) = delete;
  party& operator=(const party&) = delete;
  ~party();

  [[nodiscard]] const session_id& id() const noexcept { return members_.id; }
  [[nodiscard]] const role_set& own_roles() const noexcept { return members_.own_roles(); }
  [[nodiscard]] joining& join() noexcept { return joining_; }

  /// Opens the session for the local roles, and passes the word on.
  void start(const stream* heard_from);
  void on_frame(stream& from, frame_type type, bytes body);
  /// Moves the messages that can be moved, and goes as far towards the close as that allows.
  void pump();

  /// These kill the session here and everywhere, unless it has ended.
  void kill(const session_error& why);
  void blame(errc code, std::size_t role, const std::string& deed);
  void blame_self(errc code, const std::string& deed);
  /// The task that is joining gets `wrong`.
  void fail_for(const tcp::config_error& wrong);

private:
  enum class phase : unsigned char { joining, running, ended, done, over };

  void on_control(stream& from, frame_type type, bytes body);
  void advance_close();
  void finish(const stream* heard_from);
  void flood(frame_type type, const stream* except);
  void retire();

  node_core& core_;
  std::shared_ptr<request> request_; ///< Until it is settled.
  roster members_;
  phase phase_ = phase::joining;
  joining joining_;
  std::unique_ptr<traffic> traffic_;
};

} // namespace colloquy::detail
