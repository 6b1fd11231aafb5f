#include "replica_set.hpp"

#include <node/node_core.hpp>
#include <party/refusals.hpp>
#include <runtime/post.hpp>

#include <algorithm>
#include <utility>

namespace colloquy::detail {

replica_set::replica_set(node_core& on, const manifest& spoken, bind_frame bound,
                         const std::string& setting, owner& told)
    : core{on}, protocol{spoken}, binding{std::move(bound)}, user{told},
      book_{on.books().of(setting)} {
  book_->inform(*this);
  follow_book();
}

replica_set::~replica_set() { unlink(); }

replica& replica_set::add(const destination& where) {
  return *all_.emplace_back(std::make_shared<replica>(*this, where));
}

void replica_set::follow_book() {
  std::vector<destination> missing = book_->known();
  for (const std::shared_ptr<replica>& each : all_) {
    if (!each->retired() && std::erase(missing, each->where) == 0) {
      each->give_up();
    }
  }
  for (const destination& each : missing) {
    add(each);
  }
}

void replica_set::on_looked_up() {
  follow_book();
  user.on_change();
}

void replica_set::wake() {
  book_->keep_fresh();
  for (const std::shared_ptr<replica>& each : all_) {
    each->wake();
  }
}

void replica_set::clear_failures_if_stuck() noexcept {
  if (std::ranges::none_of(all_, [](const auto& each) {
        return each->unanswered() > 0 || (each->ready() && each->trouble().empty());
      })) {
    for (const std::shared_ptr<replica>& each : all_) {
      if (!each->silent()) {
        each->clear_failures();
      }
    }
  }
}

bool replica_set::skip_back_off() {
  bool any = false;
  for (const std::shared_ptr<replica>& each : all_) {
    any = each->skip_back_off() || any;
  }
  return any;
}

void replica_set::dial_apart() {
  const std::vector<std::shared_ptr<replica>> before = all_;
  for (const std::shared_ptr<replica>& each : before) {
    if (!each->retired() && each->confirmed()) {
      add(each->where).dial_apart();
    }
  }
}

void replica_set::sweep(bool for_links) {
  const auto is_only_way = [&](const replica& old) {
    return old.attached() &&
           (!old.confirmed() || std::ranges::none_of(all_, [&](const auto& other) {
             return other.get() != &old && other->confirmed() &&
                    other->wire().peer_accepts().node == old.wire().peer_accepts().node;
           }));
  };
  has_retired = false;
  for (std::size_t index = all_.size(); index-- > 0;) {
    replica& each = *all_[index];
    if (each.retired() && each.load() == 0 && !(for_links && is_only_way(each))) {
      each.release();
      release_later(core.home(), std::move(all_[index])); // It may be on the stack.
      all_.erase(all_.begin() + static_cast<std::ptrdiff_t>(index));
    } else {
      has_retired = has_retired || each.retired();
    }
  }
}

bool replica_set::settling(bool until_confirmed) const noexcept {
  return book_->awaits_first_answer() || std::ranges::any_of(all_, [&](const auto& each) {
           return !each->retired() && each->trouble().empty() &&
                  !(until_confirmed ? each->confirmed() : each->ready());
         });
}

// A name's address in the other family may have nobody at it, and is then not waited for.
const dial_failure* replica_set::refusal() const noexcept {
  const dial_failure* first = nullptr;
  for (const std::shared_ptr<replica>& each : all_) {
    if (each->retired()) {
      continue;
    }
    if (const std::optional<dial_failure>& own = each->refusal()) {
      first = first != nullptr ? first : &*own;
    } else if (has_replicas() || !each->failed()) {
      return nullptr;
    }
  }
  return book_->awaits_first_answer() ? nullptr : first;
}

bool replica_set::unreachable() const noexcept {
  return !book_->awaits_first_answer() && std::ranges::all_of(all_, [](const auto& each) {
    return each->retired() || each->failed();
  });
}

std::string replica_set::status() const {
  constexpr std::size_t most_named = 5;
  std::vector<std::string> parts = book_->troubles();
  for (const std::shared_ptr<replica>& each : all_) {
    if (!each->retired()) {
      parts.push_back(each->where.label() + ": " +
                      (!each->trouble().empty() ? each->trouble()
                       : each->confirmed()      ? refusals::no_seat(protocol)
                                                : "it has not answered"));
    }
  }
  std::string all;
  for (std::size_t index = 0; index < std::min(parts.size(), most_named); ++index) {
    all += (index == 0 ? "at " : "; at ") + parts[index];
  }
  return parts.size() > most_named
             ? all + "; and at " + std::to_string(parts.size() - most_named) + " more"
             : all;
}

} // namespace colloquy::detail
