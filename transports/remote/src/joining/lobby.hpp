#pragma once

#include "request.hpp"

#include <connection/connection.hpp>

#include <cstdint>
#include <exception>
#include <list>
#include <memory>
#include <set>

namespace colloquy::detail {

/// Pairs the invitations that arrive with the tasks that wait in `accept` or `serve`, each in
/// order.
class lobby {
public:
  explicit lobby(node_core& core);
  lobby(const lobby&) = delete;
  lobby& operator=(const lobby&) = delete;
  ~lobby();

  void on_invite(connection& from, std::uint32_t stream, invite_frame invite);
  void await(const std::shared_ptr<request>& wanted);

  /// Turns away what waits, and all that comes later.
  void close();

  /// `wanted` waits here.
  void fail(request& wanted, std::exception_ptr why);

  /// Each gets its own copy of `why`.
  template <class Predicate, class Error> void fail_requests(Predicate chosen, const Error& why) {
    for (auto next = requests_.begin(); next != requests_.end();) {
      if (request& each = **next++; chosen(each)) {
        fail(each, std::make_exception_ptr(why));
      }
    }
  }

private:
  class invitation;
  enum class fit : unsigned char { other, differs, fits };

  void remove(request& wanted);
  [[nodiscard]] fit match(const invite_frame& invite, const request& wanted) const;
  void refuse(connection& from, std::uint32_t stream, const refuse_frame& refusal);
  void refuse_difference(connection& from, std::uint32_t stream, const request& wanted);
  /// Returns false if the invitation was refused, and `wanted` still waits.
  bool join(connection& from, std::uint32_t stream, const invite_frame& invite,
            const std::shared_ptr<request>& wanted);

  node_core& core_;
  std::list<std::shared_ptr<invitation>> invitations_;
  std::list<std::shared_ptr<request>> requests_;
  /// Fingerprints. A node may serve two versions of a protocol, and be between two requests for
  /// one.
  std::set<std::uint64_t> ever_awaited_;
  bool closed_ = false;
};

} // namespace colloquy::detail
