#include <colloquy/runtime/error.hpp>

#include <atomic>
#include <utility>

namespace colloquy {
namespace {

class category final : public std::error_category {
public:
  [[nodiscard]] const char* name() const noexcept override { return "colloquy"; }

  [[nodiscard]] std::string message(int code) const override {
    switch (static_cast<errc>(code)) {
    case errc::cancelled: return "cancelled";
    case errc::dropped: return "dropped";
    case errc::role_failed: return "role failed";
    case errc::timeout: return "timeout";
    case errc::stopped: return "stopped";
    case errc::disconnected: return "disconnected";
    case errc::protocol_violation: return "protocol violation";
    case errc::endpoint_reused: return "endpoint reused";
    case errc::missing_return: return "missing return";
    case errc::wrong_label: return "wrong label";
    case errc::handshake_failed: return "handshake failed";
    case errc::limit_exceeded: return "limit exceeded";
    case errc::evicted: return "evicted";
    }
    return "unknown cause";
  }
};

constinit std::atomic<std::uint64_t> errors_made{0};

} // namespace

std::uint64_t detail::latest_serial() noexcept {
  return errors_made.load(std::memory_order_relaxed);
}

const std::error_category& error_category() noexcept {
  // Never destroyed, because the end of a global pool or node still makes errors.
  static const auto& instance = *new category;
  return instance;
}

struct session_error::texts {
  std::string origin;
  std::string summary;
  std::string whole;
  std::uint64_t serial;
  mutable std::atomic<bool> is_stop{false};
};

session_error::session_error(errc code, std::string origin, std::string summary,
                             const std::string& detail)
    : std::system_error{make_error_code(code)} {
  std::string whole = detail.empty() ? summary : summary + ": " + detail;
  texts_ = std::make_shared<texts>(std::move(origin), std::move(summary), std::move(whole),
                                   ++errors_made);
}

std::uint64_t session_error::colloquy_serial() const noexcept { return texts_->serial; }
bool session_error::colloquy_is_stop() const noexcept { return texts_->is_stop.load(); }
void session_error::colloquy_note_as_stop() const noexcept { texts_->is_stop.store(true); }

const std::string& session_error::origin() const noexcept { return texts_->origin; }
const std::string& session_error::summary() const noexcept { return texts_->summary; }
const char* session_error::what() const noexcept { return texts_->whole.c_str(); }

} // namespace colloquy
