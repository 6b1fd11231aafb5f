// gRPC's unary calls, without TLS. Each process has one thread that drives one completion queue,
// which was faster than the callback interface and as fast as a blocking stub. All calls share one
// channel and stub, and the server has more requests posted than there are callers. Both ends use
// the minimal stack of filters, and retries and channelz are off.
//
// It is measured pinned and not, and the report takes the faster.

#include "peer.hpp"

#include <counter.grpc.pb.h>
#include <grpcpp/grpcpp.h>

#include <chrono>
#include <deque>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

namespace bench::calls {
namespace {

using grpc_counter = counter_proto::Counter;
using counter_proto::Number;

/// Waits for a call, answers it, and starts again. It is its own tag in the queue.
class grpc_slot {
public:
  grpc_slot(grpc_counter::AsyncService& counter, grpc::ServerCompletionQueue& queue)
      : counter_{counter}, queue_{queue} {
    await_call();
  }

  void proceed() {
    if (answered_) {
      await_call();
      return;
    }
    answered_ = true;
    answer_.set_n(request_.n() + 1);
    call_->writer.Finish(answer_, grpc::Status::OK, this);
  }

private:
  struct call {
    call() : writer{&context} {}

    grpc::ServerContext context;
    grpc::ServerAsyncResponseWriter<Number> writer;
  };

  void await_call() {
    answered_ = false;
    call_.emplace();
    counter_.RequestNext(&call_->context, &request_, &call_->writer, &queue_, &queue_, this);
  }

  grpc_counter::AsyncService& counter_;
  grpc::ServerCompletionQueue& queue_;
  std::optional<call> call_;
  Number request_;
  Number answer_;
  bool answered_ = false;
};

void serve_grpc(const address& where) {
  grpc_counter::AsyncService counter;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(where.text(), grpc::InsecureServerCredentials());
  builder.AddChannelArgument(GRPC_ARG_MINIMAL_STACK, 1);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.RegisterService(&counter);
  const auto queue = builder.AddCompletionQueue();
  const auto server = builder.BuildAndStart();
  if (!server) {
    throw std::runtime_error{"gRPC cannot listen at " + where.text()};
  }
  // A slot may not be free again by the time that its caller's next request arrives.
  std::deque<grpc_slot> slots;
  while (slots.size() < 2 * many_at_a_time.callers) {
    slots.emplace_back(counter, *queue);
  }
  void* tag = nullptr;
  for (bool ok = false; queue->Next(&tag, &ok) && ok;) {
    static_cast<grpc_slot*>(tag)->proceed();
  }
}

std::shared_ptr<grpc::Channel> grpc_channel_to(const address& where) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_MINIMAL_STACK, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // gRPC would wait a second before it dialled again, so first see that the server listens.
  close(connected_to(where));
  return grpc::CreateCustomChannel("ipv4:" + where.text(), grpc::InsecureChannelCredentials(),
                                   arguments);
}

class grpc_caller {
public:
  explicit grpc_caller(const address& where)
      : stub_{grpc_counter::NewStub(grpc_channel_to(where))} {}

  number run(const load& work) {
    std::vector<caller> callers(work.callers);
    for (caller& each : callers) {
      call(each);
    }
    number total = 0;
    for (number left = work.total(); left > 0; --left) {
      void* tag = nullptr;
      bool ok = false;
      queue_.Next(&tag, &ok);
      caller& answered = *static_cast<caller*>(tag);
      if (answered.status.ok() && answered.calls < work.calls_for_each) {
        call(answered);
      } else if (answered.status.ok()) {
        total += answered.last.n();
      } else {
        throw std::runtime_error{answered.status.error_message()};
      }
    }
    return total;
  }

private:
  struct caller {
    std::optional<grpc::ClientContext> context;
    Number last;
    grpc::Status status;
    number calls = 0;
  };

  void call(caller& next) {
    ++next.calls;
    // The reader lies in the call's arena, which the context keeps.
    stub_->AsyncNext(&next.context.emplace(), next.last, &queue_)
        ->Finish(&next.last, &next.status, &next);
  }

  std::unique_ptr<grpc_counter::Stub> stub_;
  grpc::CompletionQueue queue_;
};

const bool grpc_registered = measure_peer<grpc_caller>("gRPC", serve_grpc);

} // namespace
} // namespace bench::calls
