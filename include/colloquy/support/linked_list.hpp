#pragma once

namespace colloquy::detail {

/// Derive from this to stand in a `linked_list`. A copy stands in none.
class list_link {
public:
  list_link() = default;
  list_link(const list_link& /*other*/) noexcept {}
  list_link& operator=(const list_link&) = delete;

  [[nodiscard]] bool linked() const noexcept { return next_ != nullptr; }

  /// Leaves its list.
  void unlink() noexcept {
    list_link* const previous = previous_;
    list_link* const next = next_;
    previous->next_ = next;
    next->previous_ = previous;
    next_ = nullptr;
  }

private:
  template <class T> friend class linked_list;

  void link_between(list_link& previous, list_link& next) noexcept {
    next_ = &next;
    next.previous_ = this;
    previous_ = &previous;
    previous.next_ = this;
  }

  list_link* next_ = nullptr;
  list_link* previous_ = nullptr;
};

/// A list that does not own its entries, and from which any of them leaves in constant time.
template <class T> class linked_list {
public:
  linked_list() noexcept { ends_.next_ = ends_.previous_ = &ends_; }
  linked_list(const linked_list&) = delete;
  linked_list& operator=(const linked_list&) = delete;

  [[nodiscard]] bool empty() const noexcept { return ends_.next_ == &ends_; }

  /// These yield null at the end.
  [[nodiscard]] T* first() const noexcept { return entry(ends_.next_); }
  [[nodiscard]] T* after(const T& member) const noexcept {
    return entry(static_cast<const list_link&>(member).next_);
  }

  void push_front(T& added) noexcept { added.list_link::link_between(ends_, *ends_.next_); }
  void push_back(T& added) noexcept { added.list_link::link_between(*ends_.previous_, ends_); }

  /// Null if it is empty.
  T* pop_front() noexcept {
    T* const front = first();
    if (front != nullptr) {
      front->list_link::unlink();
    }
    return front;
  }

private:
  [[nodiscard]] T* entry(list_link* link) const noexcept {
    return link == &ends_ ? nullptr : static_cast<T*>(link);
  }

  list_link ends_;
};

} // namespace colloquy::detail
