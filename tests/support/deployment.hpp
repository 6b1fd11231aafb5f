#pragma once

// Nodes for the roles A, B and C, in one process.

#include <support/cast.hpp>
#include <support/loopback.hpp>
#include <support/pipes.hpp>
#include <support/scratch.hpp>

#include <colloquy/tcp.hpp>

#include <filesystem>
#include <mutex>
#include <string>
#include <vector>

template <> struct colloquy::tcp::codec<Tracked> {
  static int encode(const Tracked& value) { return value.value; }
  static Tracked decode(int value) { return Tracked{value}; }
};

inline std::string fresh_address() {
  static int port = 7000;
  return own_loopback_host() + ":" + std::to_string(++port);
}

inline bool io_uring_works() {
  cq::tcp::config probe;
  probe.backend = cq::tcp::backend::io_uring;
  return attempt_call([&] { return cq::tcp::node{probe}.backend(); }).ok;
}

/// TCP on each back end, with and without TLS, the transports for one host, and a user's own, as
/// far as this build and this machine have them.
inline std::vector<std::string> network_settings() {
  std::vector<std::string> all{"epoll"};
  if (io_uring_works()) {
    all.emplace_back("io_uring");
  }
  for (std::size_t i = COLLOQUY_WITH_TLS ? all.size() : 0; i-- > 0;) {
    all.push_back(all[i] + " with TLS");
  }
  all.insert(all.end(), {"unix", "shm", "mixed", "own"});
  if (COLLOQUY_WITH_TLS) {
    all.insert(all.end(), {"shm with TLS", "own with TLS"});
  }
  return all;
}

class deployment {
public:
  explicit deployment(const std::string& setting) : tls_{setting.ends_with("TLS")} {
    shared.backend =
        setting.starts_with("io_uring") ? cq::tcp::backend::io_uring : cq::tcp::backend::epoll;
    shared.networks["pipe"] = pipes;
    shared.log = [this](std::string_view line) {
      const std::scoped_lock lock{mutex_};
      log_.append(line).append("\n");
    };
    for (const std::string role : {"A", "B", "C"}) {
      shared.roles[role] = {.address = role == "A" ? "" : address_for(setting, role),
                            .certificate_name = role + ".test"};
    }
  }

  /// The configuration of the node that shows the certificate `name`.
  [[nodiscard]] cq::tcp::config of(const std::string& name) const {
    cq::tcp::config own = shared;
    if (tls_) {
      const std::filesystem::path folder = COLLOQUY_CERTIFICATES;
      own.tls = {folder / (name + ".pem"), folder / (name + ".key"), folder / "ca.pem"};
    }
    return own;
  }

  [[nodiscard]] std::string log() {
    const std::scoped_lock lock{mutex_};
    return log_;
  }

  std::shared_ptr<pipe_network> pipes = std::make_shared<pipe_network>();
  cq::tcp::config shared;

private:
  [[nodiscard]] std::string address_for(const std::string& setting, const std::string& role) const {
    if (setting.starts_with("own")) {
      return "pipe:" + role;
    }
    const std::string path = folder_.path / role;
    if (setting.starts_with("shm") || (setting == "mixed" && role == "B")) {
      return "shm:" + path;
    }
    return setting == "unix" ? "unix:" + path : fresh_address();
  }

  scratch_folder folder_;
  bool tls_;
  std::mutex mutex_;
  std::string log_;
};

/// Declares `net`, a deployment, and repeats the test for each setting.
#define ON_EACH_NETWORK()                                                                          \
  const std::string setting = GENERATE(from_range(network_settings()));                            \
  INFO(setting);                                                                                   \
  deployment net { setting }

/// The same, without the pipes, which have no socket and cannot leave their process.
#define ON_EACH_KIND_OF_SOCKET()                                                                   \
  const std::string setting =                                                                      \
      GENERATE(filter([](const std::string& each) { return !each.starts_with("own"); },            \
                      from_range(network_settings())));                                            \
  INFO(setting);                                                                                   \
  deployment net { setting }
