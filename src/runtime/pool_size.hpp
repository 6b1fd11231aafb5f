#pragma once

// How many workers a pool has if it is not told.

#include <cstddef>
#include <filesystem>
#include <optional>

namespace colloquy::detail {

/// The CPU quota of this process's cgroup, rounded up to whole cores; empty if it has none. `root`
/// is the folder that has `proc` and `sys`.
[[nodiscard]] std::optional<std::size_t> cores_in_quota(const std::filesystem::path& root);

/// The least of the cores that the process may use, its CPU quota, and the workers that half of its
/// limit on descriptors allows; at least 1.
[[nodiscard]] std::size_t default_pool_size();

} // namespace colloquy::detail
