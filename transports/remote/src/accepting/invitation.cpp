#include "invitation.hpp"

#include <codec/encoded_schema.hpp>
#include <node/node_core.hpp>
#include <runtime/post.hpp>

#include <utility>

namespace colloquy::detail {

std::uint64_t version_of(const manifest& own) noexcept {
  return own.wire_schema ? own.wire_schema->id : own.fingerprint;
}

void invitation::enter(const line_key& wanted, std::span<const std::size_t> roles, inviter* by,
                       choice_ref chosen) {
  chosen_ = std::move(chosen);
  queue_answer answer = core.group().accept_queue().enter(*this, wanted, roles, by);
  const std::shared_ptr<multiplexer> from = from_;
  if (answer.is == queue_answer::kind::waits) {
    self_ = shared_from_this();
    from->bind_stream(stream_, *this);
  }
  on_queue_answer(*from, std::move(answer));
}

void invitation::on_late_answer(queue_answer answer) {
  if (const std::shared_ptr<multiplexer> from = std::exchange(from_, nullptr)) {
    on_left();
    on_queue_answer(*from, std::move(answer));
    release_later(core.home(), std::move(self_));
  }
}

void invitation::leave() {
  core.group().accept_queue().leave(*this);
  std::exchange(from_, nullptr)->close_stream(stream_);
  on_left();
  release_later(core.home(), std::move(self_));
}

} // namespace colloquy::detail
