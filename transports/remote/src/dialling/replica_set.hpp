#pragma once

#include "replica.hpp"

#include <colloquy/remote/manifest.hpp>
#include <frames/joining_frames.hpp>
#include <node/address_book.hpp>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace colloquy::detail {

/// The replicas of one party of a plan: one for each address in the book, and those that have
/// retired.
class replica_set final : address_book::reader {
public:
  /// The dialler, as its replicas see it.
  class owner {
  public:
    /// Calls may be able to go on, or to fail.
    virtual void on_change() = 0;
    /// Fails the calls that wait, whatever the other replicas are like.
    virtual void on_dial_failure(const dial_failure& why) = 0;
    /// An invitation will have no answer, and was not read.
    virtual void on_unread(call& sent) = 0;
    /// The answer to `replica::ask_for_vacancies`.
    virtual void on_vacancies(replica& /*at*/, std::size_t /*seats*/) {}

  protected:
    ~owner() = default;
  };

  replica_set(node_core& on, const manifest& spoken, bind_frame bound, const std::string& setting,
              owner& told);
  replica_set(const replica_set&) = delete;
  replica_set& operator=(const replica_set&) = delete;
  ~replica_set();

  [[nodiscard]] std::span<const std::shared_ptr<replica>> all() const noexcept { return all_; }
  [[nodiscard]] address_book& book() const noexcept { return *book_; }
  [[nodiscard]] bool has_replicas() const noexcept { return book_->has_replicas(); }

  /// Calls wait, so this dials what may be dialled.
  void wake();
  /// If no replica works, clears their failures, so that a new call does not fail for what happened
  /// to earlier ones.
  void clear_failures_if_stuck() noexcept;
  /// Ends the back-offs of the replicas that were down. Returns whether there were any.
  bool skip_back_off();
  /// Dials one more connection to each address that answers.
  void dial_apart();
  replica& add(const destination& where);
  /// Ends the retired replicas that no session uses. With `for_links`, one stays for as long as it
  /// is the only way to its node.
  void sweep(bool for_links);

  /// Whether some replica or name is still being tried, and has not failed before. A replica is
  /// being tried until it is `ready`, or with `until_confirmed` until it is `confirmed`.
  [[nodiscard]] bool settling(bool until_confirmed) const noexcept;
  /// Why no call can succeed, if trying again would not help; otherwise null.
  [[nodiscard]] const dial_failure* refusal() const noexcept;
  /// Whether the last attempt has failed at every replica.
  [[nodiscard]] bool unreachable() const noexcept;
  /// "at ADDRESS: what is wrong", for each, up to a few.
  [[nodiscard]] std::string status() const;

  node_core& core;
  const manifest& protocol;
  const bind_frame binding;
  owner& user;
  bool has_retired = false; ///< Some replica of `all` has retired.

private:
  void on_looked_up() override;
  void follow_book();

  std::shared_ptr<address_book> book_;
  std::vector<std::shared_ptr<replica>> all_;
};

} // namespace colloquy::detail
