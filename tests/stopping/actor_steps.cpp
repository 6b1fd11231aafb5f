// The waits on sessions.

#include "actor.hpp"

#include <concepts>

namespace stopping {
namespace {

template <class Endpoint>
constexpr bool is_stream = std::same_as<typename Endpoint::protocol_type, Stream>;

/// `from` is an `Endpoint`, or a step that leads to one.
template <class Endpoint, class From> auto first_link(From from, [[maybe_unused]] parcel& message) {
  if constexpr (std::same_as<Endpoint, stream_out>) {
    return std::move(from).send(cq::take(message));
  } else if constexpr (std::same_as<Endpoint, stream_in>) {
    return std::move(from).recv(message);
  } else if constexpr (std::same_as<Endpoint, single_out>) {
    return std::move(from).template send<Note>();
  } else {
    return std::move(from).recv(std::ignore);
  }
}

template <class Endpoint, class From>
auto second_link(From from, [[maybe_unused]] parcel& message) {
  if constexpr (is_stream<Endpoint>) {
    return first_link<Endpoint>(std::move(from), message);
  } else {
    return std::move(from).close();
  }
}

template <class Endpoint, class Outcome>
void put_back([[maybe_unused]] Endpoint& place, [[maybe_unused]] Outcome outcome) {
  if constexpr (std::same_as<Endpoint, Outcome>) {
    place = std::move(outcome);
  }
}

template <class Endpoint>
cq::task<> step_with(actor* self, const instruction* doing, Endpoint* end) {
  recorder& log = self->on.log;
  parcel one = self->ends.take(doing->second);
  parcel two;
  const id load = one.end;
  const bool limited = doing->within[0] != never;
  const auto first = [&] { return first_link<Endpoint>(std::move(*end), one); };
  const auto then = [&](auto from) { return second_link<Endpoint>(std::move(from), two); };
  const auto first_limit = span_of(doing->within[0]);
  const auto second_limit = span_of(doing->within[1]);
  const auto note_messages = [&](deed of_load) {
    if (load != nobody) {
      log.note_at_once({of_load, self->task, doing, load, session_of(doing->end)});
    } else {
      self->gets(one);
      self->gets(two);
    }
  };

  self->begins(*doing, doing->end, load);
  try {
    if (doing->links == 1 && limited) {
      put_back(*end, co_await first().within(first_limit));
    } else if (doing->links == 1) {
      put_back(*end, co_await first());
    } else if (doing->apart && limited) {
      auto next = co_await first().within(first_limit);
      put_back(*end, co_await then(std::move(next)).within(second_limit));
    } else if (doing->apart) {
      auto next = co_await first();
      put_back(*end, co_await then(std::move(next)));
    } else if (limited) {
      put_back(*end, co_await then(first().within(first_limit)).within(second_limit));
    } else {
      put_back(*end, co_await then(first()));
    }
    note_messages(deed::sent);
    self->yields();
  } catch (...) {
    note_messages(deed::let_go);
    self->throws();
  }
  if (self->failure || !is_stream<Endpoint>) {
    self->ends.forget(doing->end);
  }
}

cq::task<> skip() { co_return; }

} // namespace

cq::task<> take_step(actor* self, const instruction* doing) {
  if (!self->ends.has(doing->end)) {
    return skip();
  }
  return self->ends.visit(doing->end, [&](auto& end) { return step_with(self, doing, &end); });
}

cq::task<> await_first_ready(actor* self, const instruction* doing) {
  // Either endpoint of a session stands for the one that receives.
  const id one = receiver_of(session_of(doing->end));
  const id two = receiver_of(session_of(doing->second));
  auto* const first = self->ends.find<stream_in>(one);
  auto* const second = two != one ? self->ends.find<stream_in>(two) : nullptr;
  if (first == nullptr) {
    co_return;
  }
  self->begins(*doing, one, second != nullptr ? two : nobody);
  try {
    auto ready = second != nullptr ? cq::first_ready(*first, *second) : cq::first_ready(*first);
    if (doing->span == never) {
      const std::size_t index = co_await std::move(ready);
      self->yields(static_cast<int>(index));
    } else {
      const auto won = co_await cq::race(std::move(ready), cq::sleep(span_of(doing->span)));
      self->yields(won.index() == 0 ? static_cast<int>(std::get<0>(won)) : outwaited);
    }
  } catch (...) {
    self->throws();
  }
}

} // namespace stopping
