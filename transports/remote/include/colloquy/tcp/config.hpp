#pragma once

/// \file
/// Where the roles are, and the limits of a node.

#include <colloquy/protocol/protocol.hpp>
#include <colloquy/tcp/network.hpp>

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

/// Sessions across processes.
namespace colloquy::tcp {

/// A configuration that is wrong, or that this machine cannot honour. The message names the file
/// and line, or the environment variable, where there is one.
class config_error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// How a node drives its sockets.
enum class backend {
  automatic, ///< epoll, which is never refused.
  epoll,     ///< epoll.
  io_uring,  ///< io_uring; an error where it is refused or was not built.
};

/// One role's entry.
struct role_config {
  /// `host:port`, `[v6]:port`, `unix:PATH` or `shm:PATH`; empty for a role that only connects.
  /// Several, separated by commas, are its replicas.
  std::string address{};
  /// Where its own node binds, if not at `address`. Of several it takes the first that it can.
  std::string listen{};
  /// With TLS, the DNS or URI name that its certificate must bear; several, separated by commas,
  /// of which it must bear one; or `*`, for any certificate that the authority has signed.
  std::string certificate_name{};
  /// \cond
  std::string colloquy_place{}; ///< Its file and line, for errors.
  /// \endcond
};

/// The files for mutual TLS, all PEM. TLS is on if any is set. A new connection uses what they hold
/// by then.
struct tls_config {
  std::filesystem::path certificate; ///< This node's certificate, then any intermediates.
  std::filesystem::path key;         ///< Its private key, not encrypted.
  std::filesystem::path ca;          ///< The authorities that sign the peers' certificates.
};

/// What a node accepts from its peers.
struct limits_config {
  std::size_t message_size = std::size_t{16} << 20;  ///< Bytes in one encoded message.
  std::size_t nesting = 64;                          ///< Levels of containers in one message.
  std::size_t channel_buffer = std::size_t{4} << 20; ///< Bytes on their way along one channel.
  std::size_t node_buffer = std::size_t{1} << 30;    ///< Bytes that wait for all the roles.
  std::size_t connections = 4096;                    ///< Accepted connections.
  std::size_t pending_handshakes = 128;              ///< Of those, the ones yet to say hello.
  std::size_t half_joined_sessions = 1024;           ///< Invitations that wait for one role.
  std::size_t waiting_joins = 1024; ///< Calls of `node::join` that wait here for their partners.
};

/// Networks of your own, by the name that their addresses have before the colon.
using network_map = std::map<std::string, std::shared_ptr<network>, std::less<>>;

/// The settings of a node. Load it from TOML, or fill it in.
struct config {
  std::map<std::string, role_config, std::less<>> roles; ///< By `role_name`.
  tls_config tls;                                        ///< Mutual TLS.
  limits_config limits;                                  ///< What peers may send.
  tcp::backend backend = tcp::backend::automatic;        ///< How sockets are driven.
  bool allow_plaintext = false;                          ///< Allows no TLS beyond loopback.
  bool share_exception_text = false;                     ///< Sends peers the text of an exception.

  /// For all the roles of a session to join.
  std::chrono::microseconds setup_timeout = std::chrono::seconds{30};
  /// For a connection to be made and to say hello.
  std::chrono::microseconds handshake_timeout = std::chrono::seconds{5};
  /// A peer that is silent, or takes no data, for this long is lost.
  std::chrono::microseconds peer_timeout = std::chrono::seconds{8};
  /// For a closing connection to deliver what it still holds.
  std::chrono::microseconds linger = std::chrono::seconds{2};
  /// After any traffic, the node's worker polls for this long instead of sleeping.
  std::chrono::microseconds busy_poll{0};

  /// Gets a line for each refused peer or invitation, failure to listen, and replica that goes down
  /// or comes back, on any worker, one call at a time. If empty, the lines go to standard error.
  std::function<void(std::string_view)> log;

  /// Of the file at a `unix:` or `shm:` address. Whoever may write to it may connect.
  std::filesystem::perms socket_mode =
      std::filesystem::perms::owner_read | std::filesystem::perms::owner_write;
  network_map networks{}; ///< Networks of your own.

  /// The file's `[app]` table, which the node ignores. A nested key has dots, and an array's
  /// elements are separated by commas.
  std::map<std::string, std::string, std::less<>> app{};
  /// A session that needs a host name has it looked up again if the last answer is this old.
  std::chrono::microseconds look_up_interval = std::chrono::seconds{5};

  /// Reads a TOML file, then applies the `COLLOQUY_` environment variables. Paths in the file are
  /// relative to its folder. Given protocols, it also refuses a role that none of them has.
  /// Throws `config_error`.
  template <session_protocol... Protocols> static config load(const std::filesystem::path& file) {
    return load<Protocols...>(file, {});
  }

  /// The same, where addresses may also name one of `own`, which become `networks`.
  template <session_protocol... Protocols>
  static config load(const std::filesystem::path& file, const network_map& own) {
    std::vector<std::string_view> known;
    (known.insert(known.end(), detail::view_of<Protocols>.roles.begin(),
                  detail::view_of<Protocols>.roles.end()),
     ...);
    return load_for(file, known, own);
  }

  /// \cond
  template <class... Protocols>
    requires(!(... && session_protocol<Protocols>))
  static auto load(const std::filesystem::path& /*file*/, const network_map& /*own*/ = {}) {
    constexpr std::size_t wrong =
        detail::first_true<sizeof...(Protocols)>({!session_protocol<Protocols>...});
    using named = detail::type_at<wrong, detail::type_list<Protocols...>>;
    return COLLOQUY_DETAIL_ERROR(detail::not_a_protocol<named>()){};
  }
  /// \endcond

private:
  static config load_for(const std::filesystem::path& file,
                         std::span<const std::string_view> known_roles, const network_map& own);
};

} // namespace colloquy::tcp
