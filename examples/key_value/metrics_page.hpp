#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

namespace httplib {
class Server;
}

namespace key_value {

/// Serves `/metrics` over HTTP, on threads of its own, for as long as it lives.
class metrics_page {
public:
  /// `address` is host:port, where 0 is any free port. Throws `std::runtime_error`.
  metrics_page(const std::string& address, const std::function<std::string()>& text);
  metrics_page(const metrics_page&) = delete;
  metrics_page& operator=(const metrics_page&) = delete;
  ~metrics_page();

  [[nodiscard]] int port() const noexcept { return port_; }

private:
  std::unique_ptr<httplib::Server> server_;
  int port_ = 0;
  std::atomic<bool> ended_{false};
  std::thread listening_;
};

} // namespace key_value
