#pragma once

/// \file
/// A queue between tasks.

#include <colloquy/runtime/handover.hpp>
#include <colloquy/runtime/semaphore.hpp>
#include <colloquy/runtime/stowed.hpp>
#include <colloquy/runtime/take.hpp>
#include <colloquy/support/refuse.hpp>

#include <concepts>
#include <cstddef>
#include <deque>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <type_traits>
#include <utility>

namespace colloquy {

/// What a mailbox may hold: a movable object.
template <class T>
concept mailbox_item = std::is_object_v<T> && !std::is_const_v<T> && std::move_constructible<T>;

/// A bounded queue with any number of tasks and threads on each side. Items come out in the order
/// in which they went in, and waiting tasks are served in the order in which they came. `push` and
/// `pop` are interrupted as a `sleep` is, and have then done nothing.
///
/// All members are safe from any thread. The mailbox must outlive the tasks that wait on it. Items
/// are moved under its lock, so moving one must not use the mailbox.
template <mailbox_item T> class mailbox {
public:
  /// Throws `std::invalid_argument` if `capacity` is 0.
  explicit mailbox(std::size_t capacity) : room_{guard_, capacity} {
    if (capacity == 0) {
      throw std::invalid_argument{"a mailbox needs room for at least one item"};
    }
  }
  mailbox(const mailbox&) = delete;
  mailbox& operator=(const mailbox&) = delete;
  ~mailbox() = default;

  /// Awaiting this waits for room and queues `item`. It yields false, having queued nothing, once
  /// the mailbox is closed. An item that is passed as `take(name)` stays where it is unless it is
  /// queued, so `name` must outlive the wait; any other is moved or copied into this call.
  template <class Item = T>
    requires std::convertible_to<detail::passed<Item>, T>
  [[nodiscard("nothing is queued until this is awaited")]] auto push(Item&& item) {
    static_assert(detail::safe_to_await<Item>());
    if constexpr (std::same_as<Item, detail::taken<T>>) {
      return pushing<Item>{*this, std::forward<Item>(item)};
    } else {
      return pushing<detail::stowed<T>>{
          *this, detail::stow_new<T>(detail::pass(std::forward<Item>(item)))};
    }
  }

  /// Queues `item` if there is room now. Returns false, and leaves `item` as it was, if the mailbox
  /// is full or closed.
  template <class Item = T>
    requires std::convertible_to<detail::passed<Item>, T>
  bool try_push(Item&& item) {
    if (const std::scoped_lock lock{guard_}; !room_.try_acquire()) {
      return false;
    }
    return put(detail::pass(std::forward<Item>(item)));
  }

  /// Awaiting this waits for an item and yields it in a `std::optional`, which is empty once the
  /// mailbox is closed and drained.
  [[nodiscard("nothing is taken until this is awaited")]] auto pop() noexcept {
    return popping{*this};
  }

  /// The next item, if there is one now that no waiting task has been promised.
  [[nodiscard]] std::optional<T> try_pop() {
    if (const std::scoped_lock lock{guard_}; !stock_.try_acquire()) {
      return std::nullopt;
    }
    return get();
  }

  /// Refuses each waiting and later `push`. What is queued can still be popped.
  void close() noexcept {
    const std::scoped_lock lock{guard_};
    room_.close();
    close_if_drained();
  }

  /// \cond
  template <class Item>
    requires(!std::convertible_to<detail::passed<Item>, T>)
  auto push(Item&& /*wrong*/) {
    return COLLOQUY_DETAIL_ERROR(cannot_push<detail::passed_value<Item>>()){};
  }
  template <class Item>
    requires(!std::convertible_to<detail::passed<Item>, T>)
  auto try_push(Item&& /*wrong*/) {
    return COLLOQUY_DETAIL_ERROR(cannot_push<detail::passed_value<Item>>()){};
  }
  /// \endcond

private:
  template <class Item> static constexpr detail::text cannot_push() {
    if constexpr (std::is_convertible_v<Item, T>) {
      return detail::say("this ", detail::type_name<Item>,
                         " cannot be copied into the mailbox: pass it as colloquy::take(name)");
    } else {
      return detail::say("a mailbox of ", detail::type_name<T>, " cannot take a value of type ",
                         detail::type_name<Item>, ": build the item first, and push that");
    }
  }

  /// `Kept` is the item, or says where it is.
  template <class Kept> class pushing : public detail::permit_wait {
  public:
    pushing(mailbox& to, Kept&& item) : permit_wait{to.room_}, to_{to}, item_(std::move(item)) {}

    bool colloquy_finish(detail::fiber& runner) {
      return permit_wait::colloquy_finish(runner) &&
             to_.put(detail::pass(detail::unstow(std::move(item_))));
    }

  private:
    mailbox& to_;
    Kept item_;
  };

  class popping : public detail::permit_wait {
  public:
    explicit popping(mailbox& from) noexcept : permit_wait{from.stock_}, from_{from} {}

    std::optional<T> colloquy_finish(detail::fiber& runner) {
      if (!permit_wait::colloquy_finish(runner)) {
        return std::nullopt;
      }
      return from_.get();
    }

  private:
    mailbox& from_;
  };

  /// Uses a permit of `room_`.
  template <class Item> bool put(Item&& item) {
    const std::scoped_lock lock{guard_};
    if (room_.closed()) {
      return false;
    }
    try {
      const detail::handover<std::remove_cvref_t<Item>> leaving{item, &detail::give_away};
      items_.emplace_back(std::forward<Item>(item));
    } catch (...) {
      room_.release();
      throw;
    }
    stock_.release();
    return true;
  }

  /// Uses a permit of `stock_`.
  std::optional<T> get() {
    detail::stowed_optional<T> item;
    {
      const std::scoped_lock lock{guard_};
      try {
        item.emplace(std::move(items_.front()));
      } catch (...) {
        stock_.release();
        throw;
      }
      items_.pop_front();
      room_.release();
      close_if_drained();
    }
    if constexpr (detail::bulky<T>) {
      return std::optional<T>{std::in_place, detail::adopt_endpoints(std::move(*item))};
    } else if constexpr (detail::places_in<T>.any()) {
      return detail::adopt_endpoints(std::move(item));
    } else {
      return item;
    }
  }

  // Not when the last item is merely promised: its task may be interrupted, and pass it on.
  void close_if_drained() noexcept {
    if (room_.closed() && items_.empty()) {
      stock_.close();
    }
  }

  // `room_` has a permit for each free place, and `stock_` one for each item. A push or a pop first
  // waits for its permit, and only then moves the item, so an interrupted one has done nothing.
  std::mutex guard_;
  std::deque<T> items_;
  detail::semaphore room_;
  detail::semaphore stock_{guard_, 0};
};

} // namespace colloquy
