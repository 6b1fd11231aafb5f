#pragma once

#include "chat.hpp"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_set>

namespace chat {

/// Who is present, with a mailbox for each. It never waits for a reader: a full mailbox loses its
/// oldest line. Safe from any thread.
class room {
public:
  /// The lines that a member may be behind.
  static constexpr std::size_t backlog = 1024;

  struct delivery {
    std::uint64_t number; ///< Counts from 0 for each member, so a gap shows what was lost.
    std::shared_ptr<const Heard> line;
  };

  /// Is in the room until it leaves, it is destroyed, or the room closes.
  class member {
  public:
    member(room& in, std::string name);
    member(const member&) = delete;
    member& operator=(const member&) = delete;
    ~member() { leave(); }

    /// Tells everybody else.
    void say(std::string text);

    /// After this, the inbox yields what it still has, and then nothing.
    void leave();

    cq::mailbox<delivery>& inbox() { return inbox_; }

    /// How many were present when it came.
    [[nodiscard]] std::size_t others() const { return others_; }

  private:
    friend room;

    room& room_;
    std::string name_;
    std::size_t others_ = 0;
    std::uint64_t delivered_ = 0; ///< Under the room's lock.
    cq::mailbox<delivery> inbox_{backlog};
  };

  /// Makes everybody leave, and whoever comes later.
  void close();

private:
  std::mutex guard_;
  std::unordered_set<member*> members_;
  bool closed_ = false;
};

} // namespace chat
