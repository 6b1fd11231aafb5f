// Cap'n Proto's two-party RPC, without TLS. Each process has one thread with one event loop, and
// all calls go to one capability over one connection. Requests and answers have size hints, which
// spare each a first segment of 8 KiB.
//
// It is measured pinned and not, and the report takes the faster.

#include "peer.hpp"

#include <capnp/rpc-twoparty.h>
#include <counter.capnp.h>
#include <kj/async-io.h>

namespace bench::calls {
namespace {

using counter_capnp::Counter;

/// A struct that holds one number, and the pointer to it.
constexpr capnp::MessageSize one_number{2, 0};

class capnp_counter final : public Counter::Server {
protected:
  kj::Promise<void> next(NextContext context) override {
    const number asked = context.getParams().getN();
    context.getResults(one_number).setN(asked + 1);
    return kj::READY_NOW;
  }
};

void serve_capnp(const address& where) {
  kj::AsyncIoContext io = kj::setupAsyncIo();
  capnp::TwoPartyServer server{kj::heap<capnp_counter>()};
  auto listener = io.lowLevelProvider->wrapListenSocketFd(listening_at(where));
  server.listen(*listener).wait(io.waitScope);
}

class capnp_caller {
public:
  explicit capnp_caller(const address& where)
      : stream_{io_.lowLevelProvider->wrapSocketFd(connected_to(where))} {}

  number run(const load& work) {
    auto callers = kj::heapArrayBuilder<kj::Promise<number>>(work.callers);
    while (!callers.isFull()) {
      callers.add(call(0, work.calls_for_each));
    }
    number total = 0;
    for (const number last : kj::joinPromises(callers.finish()).wait(io_.waitScope)) {
      total += last;
    }
    return total;
  }

private:
  kj::Promise<number> call(number n, number left) {
    if (left == 0) {
      return n;
    }
    auto request = counter_.nextRequest(one_number);
    request.setN(n);
    return request.send().then([this, left](capnp::Response<Counter::NextResults>&& answer) {
      return call(answer.getN(), left - 1);
    });
  }

  kj::AsyncIoContext io_ = kj::setupAsyncIo();
  kj::Own<kj::AsyncIoStream> stream_;
  capnp::TwoPartyClient client_{*stream_};
  Counter::Client counter_ = client_.bootstrap().castAs<Counter>();
};

const bool capnp_registered = measure_peer<capnp_caller>("Cap'n Proto", serve_capnp);

} // namespace
} // namespace bench::calls
