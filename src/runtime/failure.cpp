#include <colloquy/runtime/failure.hpp>

#include <atomic>

namespace colloquy::detail {
namespace {

std::optional<session_error> session_error_in(const std::exception_ptr& error) noexcept {
  try {
    std::rethrow_exception(error);
  } catch (const session_error& killed) {
    return killed;
  } catch (...) {
    return std::nullopt;
  }
}

} // namespace

failure_source source_of_failure(const std::exception_ptr& error) noexcept {
  const std::optional<session_error> killed = session_error_in(error);
  if (!killed) {
    return failure_source::own;
  }
  switch (static_cast<errc>(killed->code().value())) {
  case errc::role_failed: return failure_source::echo;
  case errc::endpoint_reused:
  case errc::missing_return:
  case errc::wrong_label: return failure_source::own;
  default: return failure_source::kill;
  }
}

void failure_record::note(const std::exception_ptr& error) noexcept {
  static constinit std::atomic<std::uint64_t> failures{0};
  if (error != error_) {
    error_ = error;
    order_ = failures.fetch_add(1, std::memory_order_relaxed);
  }
}

std::optional<session_error> failure_record::as_session_error() const noexcept {
  return error_ ? session_error_in(error_) : std::nullopt;
}

} // namespace colloquy::detail
