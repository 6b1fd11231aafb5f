#pragma once

// A dialler leads from one party of a plan to a later one, and all the sessions of that
// plan share it. It dials, with back-off, binds a stream to the plan, and lets the sessions' calls
// through in order, only so many at a time. So a burst of sessions waits here, at no cost.
//
// An invitation that is lost can be sent again, but a link or an early session cannot. So those use
// only a binding that the peer is known to have, and therefore withdraws if it leaves.

#include <colloquy/remote/manifest.hpp>
#include <colloquy/support/linked_list.hpp>
#include <connection/connection.hpp>
#include <frames/joining_frames.hpp>
#include <party/stream.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <tuple>

namespace colloquy::detail {

/// Why a dialler cannot get through.
struct dead_end {
  enum class kind : unsigned char { version_1, own_config, refused };
  kind is;
  errc code = errc::handshake_failed;
  std::string text{}; ///< It follows the role's name, unless it is about the configuration.
};

/// One session's use of a dialler. Its functions may not use the dialler, but for `send` and
/// `wire`.
class call : public list_link {
public:
  /// Its turn has come. Returns whether it has sent `open`, and so awaits an answer. With
  /// `promised`, the peer has a seat for it.
  virtual bool on_turn_to_call(bool promised) = 0;
  /// It must wait for more than a dial.
  virtual void on_held_up() = 0;
  /// The peer is about to hang up. It has killed its parties, and will read no `open` any more.
  virtual void on_peer_leaving() = 0;
  virtual void on_dead_end(const dead_end& why) = 0;

protected:
  ~call() = default;

private:
  friend class dialler;
  bool unanswered_ = false;
};

class dialler final : stream_user {
public:
  /// The most invitations that await their answer.
  static constexpr std::size_t widest_window = 1024;

  dialler(node_core& core, const manifest& protocol, stream::tie calls, bind_frame bound);
  dialler(const dialler&) = delete;
  dialler& operator=(const dialler&) = delete;
  ~dialler();

  /// One that asks `again` goes first.
  void ask(call& asking, bool again = false);
  /// The call is over, wherever it had got to.
  void end(call& asking);
  /// It has opened a link, and is to hear if the peer leaves.
  void keep_informed(call& linked) noexcept { links_.push_back(linked); }
  /// Dials, because a call will come.
  void prepare();

  // What the answers say, before `end` or `ask`.

  void on_seated(std::size_t seats) noexcept;
  void on_no_room(bool early) noexcept;
  void on_trouble(std::string reason);

  /// Null unless the binding is usable.
  [[nodiscard]] connection* wire() const noexcept {
    return usable() && wire_->greeted() ? wire_.get() : nullptr;
  }
  template <frame_body Frame> void send(frame_type type, const Frame& frame) {
    wire_->send(type, stream_, frame);
  }

  [[nodiscard]] const std::string& address() const noexcept { return address_; }
  /// Why its calls wait.
  [[nodiscard]] std::string status() const;

private:
  enum class stage : unsigned char { unbound, asked, confirmed };

  [[nodiscard]] bool usable() const noexcept { return stage_ >= needed_; }

  void on_connected() override;
  void on_frame(frame_type type, bytes body) override;
  void on_lost(const loss& why) override;

  void take_out(call& asking) noexcept;
  [[nodiscard]] call* next() noexcept;
  void advance();
  void dial();
  void bind();
  void unbind();
  void fail_all(const dead_end& why);

  node_core& core_;
  const manifest& protocol_;
  const bind_frame binding_;
  const std::string address_;
  const stage needed_;

  std::shared_ptr<connection> wire_;
  std::uint32_t stream_ = 0;
  stage stage_ = stage::unbound;

  linked_list<call> held_;  ///< They have been told so.
  linked_list<call> fresh_; ///< Behind those.
  linked_list<call> links_;
  linked_list<call> sent_;
  std::size_t unanswered_ = 0; ///< The length of that.
  std::size_t window_ = widest_window;
  std::size_t seats_ = 0; ///< Promised by the last answer.
  bool advancing_ = false;

  std::string trouble_; ///< With the last attempt.
  callback_timer retry_;
  bool pausing_ = false;
  duration pause_{};
};

/// Lets a worker's plans share their diallers, which end with the last.
class dialler_table {
public:
  explicit dialler_table(node_core& core) noexcept : core_{core} {}

  [[nodiscard]] std::shared_ptr<dialler> to(const manifest& protocol, stream::tie calls,
                                            bind_frame bound);

private:
  using key = std::tuple<const manifest*, std::vector<role_set>, std::size_t, std::size_t>;

  node_core& core_;
  std::map<key, std::weak_ptr<dialler>> known_;
};

} // namespace colloquy::detail
