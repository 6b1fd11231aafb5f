#include "metrics_page.hpp"

#include <httplib.h>

#include <charconv>
#include <stdexcept>

namespace key_value {

metrics_page::metrics_page(const std::string& address, const std::function<std::string()>& text)
    : server_{std::make_unique<httplib::Server>()} {
  const std::size_t colon = address.rfind(':');
  const char* const end = address.data() + address.size();
  std::uint16_t wanted = 0;
  if (const auto read = std::from_chars(address.data() + colon + 1, end, wanted);
      colon == std::string::npos || read.ec != std::errc{} || read.ptr != end) {
    throw std::runtime_error{"--metrics takes host:port"};
  }
  server_->Get("/metrics", [text](const httplib::Request& /*asked*/, httplib::Response& answer) {
    answer.set_content(text(), "text/plain; version=0.0.4");
  });
  const std::string host = address.substr(0, colon);
  port_ = wanted == 0                           ? server_->bind_to_any_port(host)
          : server_->bind_to_port(host, wanted) ? wanted
                                                : -1;
  if (port_ < 0) {
    throw std::runtime_error{"cannot serve the metrics at " + address};
  }
  listening_ = std::thread{[this] {
    server_->listen_after_bind();
    ended_ = true;
  }};
}

// A server that has not begun to listen ignores `stop`.
metrics_page::~metrics_page() {
  while (!server_->is_running() && !ended_) {
    std::this_thread::yield();
  }
  server_->stop();
  listening_.join();
}

} // namespace key_value
