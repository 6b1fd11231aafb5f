#include "pool_size.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

namespace colloquy::detail {
namespace {

using std::filesystem::path;

/// A worker has three for Asio, and two for a node: the poller, and Asio's copy of it.
constexpr std::size_t most_descriptors_of_a_worker = 5;

std::size_t allowed_cores() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0
             ? static_cast<std::size_t>(CPU_COUNT(&allowed))
             : std::thread::hardware_concurrency();
}

bool lists_cpu(const std::string& controllers) {
  return ("," + controllers + ",").find(",cpu,") != std::string::npos;
}

/// This process's group in the hierarchy of version 2, or else in the CPU hierarchy of version 1.
std::optional<path> own_group(const path& root, bool version_2) {
  std::ifstream groups{root / "proc/self/cgroup"};
  std::string number;
  std::string controllers;
  for (std::string group; std::getline(groups, number, ':') &&
                          std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    if (version_2 ? controllers.empty() : lists_cpu(controllers)) {
      return group;
    }
  }
  return std::nullopt;
}

/// The folders of this process's groups, and of those above them, as far as they are mounted.
std::vector<path> group_folders(const path& root) {
  std::vector<path> folders;
  std::ifstream mounts{root / "proc/self/mountinfo"};
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream fields{line};
    std::string skipped;
    std::string mounted_group;
    std::string mount_point;
    std::string type;
    std::string options;
    fields >> skipped >> skipped >> skipped >> mounted_group >> mount_point;
    while (fields >> skipped && skipped != "-") {
    }
    fields >> type >> skipped >> options;
    if (type != "cgroup2" && (type != "cgroup" || !lists_cpu(options))) {
      continue;
    }
    const path below =
        own_group(root, type == "cgroup2").value_or("").lexically_relative(mounted_group);
    if (below.empty() || *below.begin() == "..") {
      continue;
    }
    folders.push_back(root / path{mount_point}.relative_path());
    for (const path& step : below) {
      folders.push_back(folders.back() / step);
    }
  }
  return folders;
}

std::optional<std::size_t> quota_of(const path& folder) {
  // No limit is written as "max" in version 2, which leaves the zero, and as -1 in version 1.
  std::int64_t quota = 0;
  std::int64_t period = 0;
  if (std::ifstream both{folder / "cpu.max"}) {
    both >> quota >> period;
  } else {
    std::ifstream{folder / "cpu.cfs_quota_us"} >> quota;
    std::ifstream{folder / "cpu.cfs_period_us"} >> period;
  }
  if (quota <= 0 || period <= 0) {
    return std::nullopt;
  }
  return static_cast<std::size_t>(((quota - 1) / period) + 1);
}

} // namespace

std::optional<std::size_t> cores_in_quota(const path& root) {
  std::optional<std::size_t> tightest;
  for (const path& folder : group_folders(root)) {
    if (const std::optional<std::size_t> quota = quota_of(folder)) {
      tightest = std::min(*quota, tightest.value_or(*quota));
    }
  }
  return tightest;
}

std::size_t default_pool_size() {
  std::size_t size = std::min(allowed_cores(), cores_in_quota("/").value_or(SIZE_MAX));
  if (rlimit descriptors{}; getrlimit(RLIMIT_NOFILE, &descriptors) == 0) {
    // The other half is for the program's own files and for connections.
    size = std::min<std::size_t>(size, descriptors.rlim_cur / 2 / most_descriptors_of_a_worker);
  }
  return std::max<std::size_t>(size, 1);
}

} // namespace colloquy::detail
