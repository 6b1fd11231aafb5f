#include "terminal.hpp"

#include "text.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <iostream>
#include <stdexcept>
#include <system_error>

namespace chat {

line_reader::line_reader() : interruption_{eventfd(0, EFD_CLOEXEC)} {
  if (interruption_ < 0) {
    throw std::system_error{errno, std::generic_category(), "cannot make an eventfd"};
  }
}

line_reader::~line_reader() { close(interruption_); }

void line_reader::interrupt() const noexcept { eventfd_write(interruption_, 1); }

std::optional<std::string> line_reader::next() {
  constexpr std::size_t longest_with_ending = longest_line + std::string_view{"\r\n"}.size();
  while (!at_end_ && unread_.find('\n') == std::string::npos &&
         unread_.size() < longest_with_ending) {
    if (!read_more()) {
      return std::nullopt;
    }
  }
  if (unread_.empty()) {
    return std::nullopt;
  }
  const std::size_t newline = unread_.find('\n');
  std::string_view line = std::string_view{unread_}.substr(0, newline);
  if (line.ends_with('\r')) {
    line.remove_suffix(1);
  }
  std::string piece{clipped(line)};
  if (piece.size() < line.size()) {
    unread_.erase(0, piece.size());
  } else {
    unread_.erase(0, newline == std::string::npos ? newline : newline + 1);
  }
  return piece;
}

bool line_reader::read_more() {
  std::array<pollfd, 2> sources{{{interruption_, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}}};
  std::array<char, 4096> bytes{};
  ssize_t count = -1;
  if (poll(sources.data(), sources.size(), -1) > 0) {
    if (sources[0].revents != 0) {
      return false;
    }
    count = read(STDIN_FILENO, bytes.data(), bytes.size());
  }
  if (count >= 0) {
    unread_.append(bytes.data(), static_cast<std::size_t>(count));
    at_end_ = count == 0;
  } else if (errno != EINTR && errno != EAGAIN) {
    throw std::system_error{errno, std::generic_category(), "cannot read standard input"};
  }
  return true;
}

void show(std::string_view line) {
  if (!(std::cout << printable(line) + '\n' << std::flush)) {
    throw std::runtime_error{"cannot write to standard output"};
  }
}

} // namespace chat
