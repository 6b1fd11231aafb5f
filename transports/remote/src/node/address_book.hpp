#pragma once

// The replicas that a role's `address` stands for. A host name is looked up apart from any
// connection, so a slow name server takes none of a handshake's time. It is looked up again only
// while sessions need it, and the last addresses that it had stay in use until it has others.

#include "world.hpp"

#include <colloquy/support/linked_list.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

class connection;
class node_core;

/// The addresses of one setting, on one core.
class address_book {
public:
  /// Is told of each look-up.
  class reader : public list_link {
  public:
    /// A look-up has ended, whether or not it has changed anything.
    virtual void on_looked_up() = 0;

  protected:
    ~reader() = default;
  };

  address_book(node_core& core, std::string setting);

  [[nodiscard]] const std::string& setting() const noexcept { return setting_; }
  /// The addresses that have been found, sorted.
  [[nodiscard]] const std::vector<destination>& known() const noexcept { return known_; }
  /// False for one address, and for a name that has only one in each family.
  [[nodiscard]] bool has_replicas() const noexcept { return has_replicas_; }
  /// Whether a look-up may yet find others.
  [[nodiscard]] bool has_names() const noexcept { return has_names_; }

  /// Looks up the names whose answers are older than `look_up_interval`.
  void keep_fresh() {
    if (has_names_) {
      look_up_stale();
    }
  }
  /// Looks up all the names as soon as the least interval allows, because their addresses do not
  /// suffice.
  void refresh();
  /// Whether a name has yet to have its first answer, good or bad.
  [[nodiscard]] bool awaits_first_answer() const noexcept;
  /// Whether any answer is to come.
  [[nodiscard]] bool busy() const noexcept;
  /// For each name that has no address: "NAME: why". Empty if there is none.
  [[nodiscard]] std::vector<std::string> troubles() const;

  /// The reader is told until it unlinks itself.
  void inform(reader& added) noexcept { readers_.push_back(added); }

  /// For callers that keep no `replica_set`. The connections of `known`, in that order; those that
  /// are missing are dialled, but not again and again, so some may be null.
  [[nodiscard]] std::vector<std::shared_ptr<connection>> connections();
  /// Yields in turn each connection that has said hello. If none has, it dials each `known` address
  /// in turn.
  [[nodiscard]] std::shared_ptr<connection> next_connection() { return next_connection(turn_); }
  /// The same, for a caller that keeps its own `turn`, so that it comes to each replica whatever
  /// other callers do meanwhile.
  [[nodiscard]] std::shared_ptr<connection> next_connection(std::size_t& turn);

  /// Its timers must end on the worker, before the world does.
  void close() noexcept;

private:
  struct entry {
    entry(worker& home, std::string given, bool name)
        : address{std::move(given)}, is_name{name}, delay{home} {}

    const std::string address;
    const bool is_name;
    std::vector<std::string> found;
    std::string failure;
    bool answered = false;
    instant answered_at{};
    bool due = false; ///< A look-up is under way, or follows the `delay`.
    callback_timer delay;
    std::shared_ptr<void> pending_look_up;
  };

  void look_up_stale();
  void look_up(entry& name, duration delay_since_answer);
  void on_answer(entry& name, look_up_result result);
  void gather();

  node_core& core_;
  const std::string setting_;
  std::list<entry> entries_;
  bool has_names_ = false;
  bool has_replicas_ = false;
  std::vector<destination> known_;
  linked_list<reader> readers_;
  std::size_t turn_ = 0;
  instant next_dialling_{};
};

/// The address books of one core, by their setting.
class address_books {
public:
  explicit address_books(node_core& core) noexcept : core_{core} {}

  [[nodiscard]] std::shared_ptr<address_book> of(const std::string& setting);
  void close() noexcept;

private:
  node_core& core_;
  std::map<std::string, std::shared_ptr<address_book>> by_setting_;
};

} // namespace colloquy::detail
