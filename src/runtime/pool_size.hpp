#pragma once

// How many workers a pool has if it is not told.

#include <cstddef>
#include <filesystem>
#include <optional>

namespace colloquy::detail {

/// The CPU quota of this process's cgroup, rounded up to whole cores; empty if it has none. `root`
/// is the folder that holds `proc` and `sys`.
[[nodiscard]] std::optional<std::size_t> cores_in_quota(const std::filesystem::path& root);

[[nodiscard]] std::size_t default_pool_size();

} // namespace colloquy::detail
