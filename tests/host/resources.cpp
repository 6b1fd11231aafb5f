// What Colloquy takes from its process: threads and descriptors.

#include "child.hpp"

#include <support/scratch.hpp>
#include <tcp/players.hpp>

#include <colloquy/asio.hpp>
#include <runtime/pool_size.hpp>

#include <sched.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <map>
#include <string>
#include <vector>

namespace resource_tests {

std::atomic<int> sockets_made{0};
std::atomic<int> inheritable_sockets{0};
std::size_t pretended_cores = 0;

void count_socket(int flags) {
  ++sockets_made;
  inheritable_sockets += (flags & SOCK_CLOEXEC) == 0 ? 1 : 0;
}

} // namespace resource_tests

// These stand in for the C library's.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int socket(int domain, int type, int protocol) noexcept {
  resource_tests::count_socket(type);
  return static_cast<int>(syscall(SYS_socket, domain, type, protocol));
}

extern "C" int accept4(int listening, sockaddr* peer, socklen_t* size, int flags) {
  resource_tests::count_socket(flags);
  return static_cast<int>(syscall(SYS_accept4, listening, peer, size, flags));
}

extern "C" int sched_getaffinity(pid_t process, std::size_t size, cpu_set_t* cores) noexcept {
  std::memset(cores, 0, size);
  for (std::size_t core = 0; core < resource_tests::pretended_cores; ++core) {
    CPU_SET_S(core, size, cores);
  }
  return resource_tests::pretended_cores > 0 ||
                 syscall(SYS_sched_getaffinity, process, size, cores) > 0
             ? 0
             : -1;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace resource_tests {

TEST_CASE("sockets are close-on-exec from their creation") {
  ON_EACH_KIND_OF_SOCKET();
  sockets_made = inheritable_sockets = 0;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  pool.run(ping(a), pong(b));
  CHECK(sockets_made >= 3);
  CHECK(inheritable_sockets == 0);
}

cq::task<> rest() { co_await cq::sleep(1ms); }

TEST_CASE("a worker takes no descriptor until it has a use for one") {
  const std::size_t before = open_descriptors();
  cq::thread_pool pool{4};
  pool.run(cq::spread, rest(), rest(), cq::offload([] {}));
  CHECK(open_descriptors() == before);
}

/// Has its worker take all that one can.
cq::task<> use_asio_and(node& own) {
  (void)co_await cq::this_executor();
  (void)co_await attempt(own.connect<PingPong, A>());
}

TEST_CASE("the default pool of a large host leaves half of the descriptors") {
  CHECK(in_child([] {
          pretended_cores = 256;
          const rlimit limit{1024, 1024};
          setrlimit(RLIMIT_NOFILE, &limit);
          const std::size_t before = open_descriptors();
          cq::thread_pool pool;
          std::deque<node> nodes;
          std::vector<cq::task<>> tasks;
          while (tasks.size() < pool.size()) {
            tasks.push_back(use_asio_and(nodes.emplace_back(cq::tcp::config{})));
          }
          pool.run(cq::spread, std::move(tasks));
          const std::size_t taken = open_descriptors() - before;
          const std::size_t quota = cq::detail::cores_in_quota("/").value_or(256);
          return taken <= 512 && pool.size() >= std::min<std::size_t>(quota, 100) ? 0 : 1;
        }) == "exit 0");
}

/// The quota on a machine that has only `files`.
std::size_t quota_with(const std::map<std::string, std::string>& files) {
  const scratch_folder root;
  for (const auto& [name, text] : files) {
    root.write(name, text);
  }
  return cq::detail::cores_in_quota(root.path).value_or(0);
}

TEST_CASE("the CPU quota is the tightest of a cgroup and those above it") {
  const auto version_2 = [](const std::string& above, const std::string& own) {
    return quota_with(
        {{"proc/self/cgroup", "0::/shop/api\n"},
         {"proc/self/mountinfo", "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                                 "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"},
         {"sys/fs/cgroup/shop/cpu.max", above},
         {"sys/fs/cgroup/shop/api/cpu.max", own}});
  };
  CHECK(version_2("max 100000\n", "max 100000\n") == 0);
  CHECK(version_2("max 100000\n", "250000 100000\n") == 3);
  CHECK(version_2("200000 100000\n", "800000 100000\n") == 2);
  CHECK(version_2("max 100000\n", "1000 100000\n") == 1);
  CHECK(version_2("", "5 0\n") == 0);
  CHECK(quota_with({}) == 0);

  // A container sees its own group at the mount point.
  const auto version_1 = [](const std::string& quota) {
    return quota_with(
        {{"proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/f00\n0::/\n"},
         {"proc/self/mountinfo",
          "31 22 0:27 /other /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
          "32 22 0:28 /docker/f00 /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"},
         {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", quota},
         {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "50000\n"}});
  };
  CHECK(version_1("200000\n") == 4);
  CHECK(version_1("-1\n") == 0);
}

} // namespace resource_tests
