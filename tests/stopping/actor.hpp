#pragma once

// Plays a program on the real runtime. One coroutine interprets every script, and reports what it
// does and sees. It judges nothing.

#include "belongings.hpp"
#include "recorder.hpp"

#include <exception>
#include <memory>
#include <stop_token>

namespace stopping {

/// What the tasks of one run share.
struct stage {
  explicit stage(const program& played);

  /// Puts both endpoints into `owner`.
  void open(id session, id task, belongings& owner);
  /// The coroutine for a script, with its arguments taken from `owner`.
  cq::task<parcel> make(id task, id maker, const instruction* doing, belongings& owner);
  void cancel(id task);

  const program& plan;
  harness world;
  recorder log{world};
  cq::mailbox<parcel> mailbox;
  cq::mutex mutex;
  int items = 0;
  std::vector<std::optional<cq::handle<cq::task<parcel>>>> handles; ///< By script.
  std::array<std::stop_source, most_sessions> outside_stops;
  std::array<bool, most_ends> was_parameter{};
  stream_in nothing_lent = harness::spent<stream_in>();
};

/// One running task.
struct actor {
  actor(stage& shared, id index) : on{shared}, task{index} {}

  void begins(const instruction& wait, id end = nobody, id second = nobody, int item = 0);
  void yields(int value = 0);
  /// Call this in a `catch` block.
  void throws();
  void gets(parcel& arrived);

  stage& on;
  id task;
  belongings ends;
  std::shared_ptr<void> lock;
  const instruction* waiting = nullptr;
  std::exception_ptr failure; ///< Of the last instruction.
};

// Each of these carries out one wait. It catches what the wait throws, so that the report is made
// in the turn in which the task is told. It takes a pointer, in which the library sees no endpoint.

cq::task<> take_step(actor* self, const instruction* doing);
cq::task<> await_first_ready(actor* self, const instruction* doing);
cq::task<> await_time(actor* self, const instruction* doing);
cq::task<> await_shared(actor* self, const instruction* doing);
cq::task<> await_tasks(actor* self, const instruction* doing);

/// Plays the program until nothing more can happen.
trace play(const program& plan);

} // namespace stopping
