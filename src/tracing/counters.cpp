#include <colloquy/tracing/counters.hpp>

namespace colloquy {

counters::totals counters::read() const {
  const std::scoped_lock lock{mutex_};
  return totals_;
}

void counters::on(const event& happened) noexcept {
  if (happened.kind == event_kind::send || happened.kind == event_kind::receive) {
    return;
  }
  const std::scoped_lock lock{mutex_};
  if (happened.kind == event_kind::kill || happened.kind == event_kind::crash) {
    auto& by_cause = happened.kind == event_kind::kill ? totals_.killed : totals_.crashed;
    ++by_cause[static_cast<errc>(happened.cause->code().value())];
  } else {
    ++(happened.kind == event_kind::open ? totals_.opened : totals_.closed);
  }
}

} // namespace colloquy
