// Open MPI's shared memory. Its ranks always poll, so they live only while they are measured. Rank
// 0 takes the time, which leaves out their start and the way to them and back.

#include "one_host.hpp"

#include <support/scratch.hpp>

#include <spawn.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <optional>
#include <sstream>
#include <string>
#include <system_error>
#include <vector>

namespace bench {
namespace {

/// How long messages travel. By default the receiver has the kernel copy them from the sender,
/// where that is allowed. On some machines two copies through shared memory are much faster.
enum class copies : unsigned char { by_default, two };

/// `mpirun` with two ranks of bench/mpi/ranks.cpp.
class mpi_job {
public:
  struct timed {
    number result = 0;
    double seconds = 0;
  };

  explicit mpi_job(copies how) {
    std::vector<std::string> words = command();
    if (how == copies::two) {
      words.insert(words.end(), {"--mca", "btl_vader_single_copy_mechanism", "none"});
    }
    words.emplace_back(COLLOQUY_MPI_RANKS);
    std::vector<char*> arguments;
    arguments.reserve(words.size() + 1);
    for (std::string& word : words) {
      arguments.push_back(word.data());
    }
    arguments.push_back(nullptr);

    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
      throw std::system_error{errno, std::system_category(), "cannot make a pair of sockets"};
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    const int error = posix_spawn(&id_, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error != 0) {
      close(ends[0]);
      throw std::system_error{error, std::system_category(), "cannot start " + words[0]};
    }
    control_ = ends[0];
  }
  mpi_job(const mpi_job&) = delete;
  mpi_job& operator=(const mpi_job&) = delete;
  ~mpi_job() {
    // The ranks end with their input. A signal would leave their files in /dev/shm.
    shutdown(control_, SHUT_WR);
    waitpid(id_, nullptr, 0);
    close(control_);
  }

  /// Yields nothing if the job has failed.
  [[nodiscard]] std::optional<timed> batch(number count, std::size_t size) const {
    const std::string order = std::to_string(count) + " " + std::to_string(size) + "\n";
    send(control_, order.data(), order.size(), MSG_NOSIGNAL);
    std::string line;
    for (char c = 0; recv(control_, &c, 1, 0) == 1 && c != '\n';) {
      line += c;
    }
    timed done;
    if (std::istringstream{line} >> done.result >> done.seconds) {
      return done;
    }
    return std::nullopt;
  }

private:
  [[nodiscard]] std::vector<std::string> command() const {
    // clang-format off
    return {COLLOQUY_MPIRUN, "-n", "2", "--allow-run-as-root",
            // Two slots even on two threads of one core. With --oversubscribe, ranks would yield.
            "--host", "localhost:2",
            // The ranks pin themselves, to the cores that the other contenders get.
            "--bind-to", "none",
            "--mca", "pml", "ob1",
            "--mca", "btl", "self,vader",
            // A job on one host needs neither ssh nor any interface but loopback.
            "--mca", "plm", "isolated",
            "--mca", "oob_tcp_if_include", "lo",
            "--mca", "orte_tmpdir_base", folder_.path};
    // clang-format on
  }

  scratch_folder folder_;
  pid_t id_ = 0;
  int control_ = -1;
};

bool measure_mpi(const std::string& workload, number count, std::size_t size,
                 copies how = copies::by_default) {
  const std::string name =
      one_host::name(workload, one_host::waiting::polling,
                     how == copies::two ? "Open MPI with two copies" : "Open MPI");
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    const mpi_job job{how};
    const bool warm = job.batch(count, size).has_value();
    while (state.KeepRunningBatch(count)) {
      const auto done = warm ? job.batch(count, size) : std::nullopt;
      if (!done || done->result != count) {
        state.SkipWithError(done ? "wrong result" : "mpirun failed; see its own message");
        break;
      }
      state.SetIterationTime(done->seconds);
    }
  })->UseManualTime();
  return true;
}

const bool open_mpi_registered =
    measure_mpi("round trip", one_host::round_trips(one_host::waiting::polling), 0) &&
    measure_mpi("stream of 64 B", small_messages, small_size) &&
    measure_mpi("stream of 1 MiB", large_messages, large_size) &&
    measure_mpi("stream of 1 MiB", large_messages, large_size, copies::two);

} // namespace
} // namespace bench
