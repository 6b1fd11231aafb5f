#include <colloquy/runtime/sleep.hpp>
#include <colloquy/runtime/supervise.hpp>

#include <algorithm>

namespace colloquy {
namespace {

std::error_code cause_of(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const session_error& killed) {
    return killed.code();
  } catch (...) {
    return errc::role_failed;
  }
}

} // namespace

task<> restart_policy::colloquy_back_off(std::exception_ptr failure, std::size_t restarts,
                                         std::size_t live_watches) const {
  detail::stop_state& stops = detail::worker::current()->running()->stops;
  if (restarts >= at_most_ ||
      std::ranges::count(causes_, static_cast<errc>(cause_of(failure).value())) == 0 ||
      stops.within().has_stop_after(0) || stops.live_watches() < live_watches) {
    std::rethrow_exception(failure);
  }
  if (report_) {
    report_(failure);
  }
  detail::duration delay = std::min(first_back_off_, longest_back_off_);
  for (std::size_t i = 0; i < restarts && delay > detail::duration{} && delay < longest_back_off_;
       ++i) {
    delay = delay > longest_back_off_ / 2 ? longest_back_off_ : 2 * delay;
  }
  co_await sleep(delay);
}

} // namespace colloquy
