#include "unix_socket.hpp"
#include "socket_acceptor.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <optional>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

descriptor make_unix_socket(int type) {
  return descriptor::require(
      "socket", [&] { return socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0); });
}

/// Calls `bind` or `connect`. Returns 0 or an `errno`.
int at_path(int (*call)(int, const sockaddr*, socklen_t), const descriptor& own,
            const std::string& path) {
  sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
  path.copy(name.sun_path, sizeof name.sun_path - 1);
  return call(own.number(), reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0 ? 0 : errno;
}

std::optional<struct stat> file_at(const std::filesystem::path& path) {
  struct stat found{};
  return lstat(path.c_str(), &found) == 0 ? std::optional{found} : std::nullopt;
}

/// Listens at a socket's file. A file that a dead process left behind is *stale*: if `bind` finds
/// one, the listener locks the folder, removes the file and binds again. At the end it removes the
/// file, if that is still its own.
class unix_listener final : public tcp::listener {
public:
  unix_listener(const socket_context& context, std::string address, std::string path,
                tcp::reception arrivals)
      : context_{context}, address_{std::move(address)}, path_{std::move(path)},
        whole_path_{std::filesystem::absolute(path_)}, arrivals_{std::move(arrivals)},
        back_off_{context.home} {
    start(tries_for_lock);
  }

  // The file is removed before the socket closes. Otherwise another listener could find it stale
  // and replace it, and this would remove the replacement.
  ~unix_listener() override {
    const std::optional<struct stat> now = file_at(whole_path_);
    if (acceptor_ && acceptor_->is_open() && now && now->st_dev == made_.st_dev &&
        now->st_ino == made_.st_ino) {
      unlink(whole_path_.c_str());
    }
  }

private:
  static constexpr int tries_for_lock = 20;

  void start(int tries_left) {
    try {
      descriptor made = make_unix_socket(SOCK_STREAM);
      // The file gets this mode, less the umask, until `start_accepting` sets its own.
      fchmod(made.number(), S_IRUSR | S_IWUSR);
      int error = at_path(&bind, made, path_);
      if (error == EADDRINUSE) {
        // Without a lock, two listeners could both find the file stale, and the second would remove
        // the first one's new file. The lock is on the folder, so that it needs no file of its own.
        // Any process can lock a folder, so after a few tries this goes on without the lock.
        const descriptor folder = descriptor::open([&] {
          return open(whole_path_.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        });
        if (flock(folder.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK &&
            tries_left > 0) {
          back_off_.set(std::chrono::milliseconds{5},
                        [this, tries_left] { start(tries_left - 1); });
          return;
        }
        remove_stale_file();
        error = at_path(&bind, made, path_);
      }
      if (error == EADDRINUSE) {
        arrivals_.colloquy_in_use(std::system_error{error, std::system_category(), "bind"}.what());
        return;
      }
      if (error != 0) {
        throw std::system_error{error, std::system_category(), "bind"};
      }
      start_accepting(std::move(made));
    } catch (const std::runtime_error& why) {
      arrivals_.fail(why.what());
    }
  }

  void remove_stale_file() const {
    if (const std::optional<struct stat> found = file_at(path_);
        found && !S_ISSOCK(found->st_mode)) {
      throw std::runtime_error{"a file that is no socket is in the way"};
    }
    // A datagram socket cannot connect to a listener, and so does not disturb it. But the error
    // tells whether anyone has the file's socket open.
    const int answer = at_path(&connect, make_unix_socket(SOCK_DGRAM), path_);
    if (answer == ECONNREFUSED && unlink(path_.c_str()) != 0) {
      throw std::system_error{errno, std::system_category(), "cannot remove the stale socket"};
    }
  }

  void start_accepting(descriptor bound) {
    const auto mode = static_cast<mode_t>(context_.setup.settings.socket_mode);
    if (lstat(path_.c_str(), &made_) != 0 || chmod(path_.c_str(), mode) != 0 ||
        listen(bound.number(), SOMAXCONN) != 0) {
      const int error = errno;
      unlink(path_.c_str());
      throw std::system_error{error, std::system_category(), "cannot prepare the socket"};
    }
    acceptor_.emplace(context_, std::move(bound), path_, arrivals_);
    arrivals_.colloquy_ready(address_);
  }

  const socket_context& context_;
  std::string address_;
  std::string path_;
  std::filesystem::path whole_path_; ///< The process may change its folder.
  tcp::reception arrivals_;
  callback_timer back_off_;
  struct stat made_{};
  std::optional<socket_acceptor> acceptor_;
};

} // namespace

void identify_on_unix(const descriptor& connected, tcp::peer_info& who) noexcept {
  ucred found{};
  if (socklen_t size = sizeof found;
      getsockopt(connected.number(), SOL_SOCKET, SO_PEERCRED, &found, &size) == 0) {
    who.user = found.uid;
    who.process = found.pid;
  }
}

std::unique_ptr<tcp::byte_stream> dial_unix(const socket_context& context, const std::string& path,
                                            tcp::peer_info& who) {
  descriptor made = make_unix_socket(SOCK_STREAM);
  if (const int error = at_path(&connect, made, path); error != 0) {
    throw std::system_error{error, std::system_category()};
  }
  identify_on_unix(made, who);
  return context.on_dialled(std::move(made));
}

std::unique_ptr<tcp::listener> listen_on_unix(const socket_context& context,
                                              const std::string& address, const std::string& path,
                                              tcp::reception arrivals) {
  return std::make_unique<unix_listener>(context, address, path, std::move(arrivals));
}

} // namespace colloquy::detail
