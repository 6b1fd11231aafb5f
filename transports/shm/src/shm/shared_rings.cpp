#include "shared_rings.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <mutex>
#include <string>
#include <system_error>

namespace colloquy::detail {
namespace {

/// The bytes that go with the descriptor; see docs/wire-format.md.
struct ring_offer {
  std::array<char, 14> magic{'C', 'O', 'L', 'L', 'O', 'Q', 'U', 'Y', '-', 'R', 'I', 'N', 'G', 'S'};
  unsigned char version = 1;
  unsigned char bulk_bits = 20; ///< Each bulk area has two to the power of this many bytes.

  [[nodiscard]] std::size_t bulk_size() const noexcept { return std::size_t{1} << bulk_bits; }
};

constexpr unsigned fewest_bulk_bits = 10;
constexpr unsigned most_bulk_bits = 26;

constexpr std::size_t file_size(std::size_t bulk_size) noexcept {
  return 2 * (sizeof(ring_head) + bulk_size);
}

/// The `msghdr` for sending or receiving an offer together with one descriptor.
class descriptor_message {
public:
  explicit descriptor_message(ring_offer& offer) noexcept : part_{&offer, sizeof offer} {
    raw.msg_iov = &part_;
    raw.msg_iovlen = 1;
    raw.msg_control = control_.data();
    // Without the padding, in which a second descriptor would fit.
    raw.msg_controllen = CMSG_LEN(sizeof(int));
  }
  descriptor_message(const descriptor_message&) = delete;
  descriptor_message& operator=(const descriptor_message&) = delete;

  void attach(int file) noexcept {
    cmsghdr* const header = CMSG_FIRSTHDR(&raw);
    header->cmsg_len = CMSG_LEN(sizeof file);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    std::memcpy(CMSG_DATA(header), &file, sizeof file);
  }

  /// -1 if there is none.
  [[nodiscard]] int attached() const noexcept {
    int file = -1;
    const cmsghdr* const header = CMSG_FIRSTHDR(&raw);
    if (header != nullptr && header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS &&
        header->cmsg_len == CMSG_LEN(sizeof file)) {
      std::memcpy(&file, CMSG_DATA(header), sizeof file);
    }
    return file;
  }

  msghdr raw{};

private:
  iovec part_;
  alignas(cmsghdr) std::array<unsigned char, CMSG_SPACE(sizeof(int))> control_{};
};

// A file that could shrink, or lack pages, would let the peer end this process with SIGBUS.
void check_file(const descriptor& file, std::size_t size) {
  const int seals = fcntl(file.number(), F_GET_SEALS);
  struct statfs system{};
  if (seals < 0 ||
      (seals & (F_SEAL_SHRINK | F_SEAL_WRITE | F_SEAL_FUTURE_WRITE)) != F_SEAL_SHRINK ||
      fstatfs(file.number(), &system) != 0 || system.f_type != TMPFS_MAGIC) {
    throw bad_offer{"the memory that it offers is not a sealed memfd that both sides can write"};
  }
  struct stat facts{};
  if (fstat(file.number(), &facts) != 0 || static_cast<std::size_t>(facts.st_size) != size) {
    throw bad_offer{"the memory that it offers has the wrong size"};
  }
}

} // namespace

std::unique_ptr<shared_rings> shared_rings::offer(int socket) {
  constexpr const char* cannot = "cannot make shared memory";
  ring_offer terms;
  const descriptor file = descriptor::require(
      cannot, [] { return memfd_create("colloquy-rings", MFD_CLOEXEC | MFD_ALLOW_SEALING); });
  if (ftruncate(file.number(), static_cast<off_t>(file_size(terms.bulk_size()))) != 0 ||
      fcntl(file.number(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
    throw std::system_error{errno, std::system_category(), cannot};
  }
  auto made = std::make_unique<shared_rings>(file, terms.bulk_size());
  descriptor_message message{terms};
  message.attach(file.number());
  if (sendmsg(socket, &message.raw, MSG_NOSIGNAL | MSG_DONTWAIT) < 0) {
    throw std::system_error{errno, std::system_category(), "cannot offer shared memory"};
  }
  return made;
}

std::unique_ptr<shared_rings> shared_rings::receive(int socket) {
  ring_offer terms;
  descriptor_message message{terms};
  ssize_t size = 0;
  const descriptor file = descriptor::open([&] {
    size = recvmsg(socket, &message.raw, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
    return size > 0 ? message.attached() : -1;
  });
  if (size <= 0) {
    throw std::runtime_error{"it closed the connection"};
  }
  if (size != sizeof terms || terms.magic != ring_offer{}.magic) {
    throw bad_offer{"it offers no shared memory; does it listen at a unix: address?"};
  }
  if (terms.version != ring_offer{}.version || terms.bulk_bits < fewest_bulk_bits ||
      terms.bulk_bits > most_bulk_bits) {
    throw bad_offer{"it offers rings of an unknown kind: version " + std::to_string(terms.version) +
                    ", size " + std::to_string(terms.bulk_bits)};
  }
  if (!file.is_open() && (message.raw.msg_flags & MSG_CTRUNC) != 0) {
    throw std::system_error{EMFILE, std::system_category(), "cannot receive shared memory"};
  }
  check_file(file, file_size(terms.bulk_size()));
  return std::make_unique<shared_rings>(file, terms.bulk_size());
}

shared_rings::shared_rings(const descriptor& file, std::size_t bulk_size) {
  const std::size_t size = file_size(bulk_size);
  const std::scoped_lock no_fork{fork_lock()};
  void* const start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.number(), 0);
  if (start == MAP_FAILED) {
    throw std::system_error{errno, std::system_category(), "cannot map shared memory"};
  }
  madvise(start, size, MADV_DONTFORK);
  memory_ = {static_cast<std::byte*>(start), size};
}

shared_rings::~shared_rings() {
  if (!made_in_.inherited()) {
    munmap(memory_.data(), memory_.size());
  }
}

ring shared_rings::written_by(ring_side writer) const noexcept {
  const std::size_t half = memory_.size() / 2;
  const std::span<std::byte> own = memory_.subspan(writer == ring_side::dialler ? 0 : half, half);
  return {reinterpret_cast<ring_head*>(own.data()), own.subspan(sizeof(ring_head))};
}

} // namespace colloquy::detail
