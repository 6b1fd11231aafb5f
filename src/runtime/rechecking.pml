/* A model, for Spin, of how a stop reaches a waiting fiber: `scope::raise` and `fiber::recheck` on one
 * thread, `fiber::on_recheck` and `scope::has_stop_after` on the fiber's worker.
 *
 * A recheck that finds another queued writes nothing, so only sequential consistency orders it. Each
 * FAULT_ name plants a reordering that a weaker access would allow.
 */

#define STOPS 3

byte newest, seen, jobs;
bool queued;

inline recheck() {
  atomic { if :: !queued -> queued = true; newest = number; jobs++ :: else fi }
}

active proctype stopper() {
  byte number;
  do
  :: number < STOPS ->
     number++;
#ifndef FAULT_WEAK_STORE
     newest = number;
#endif
     /* A recheck that succeeds releases the store. Otherwise a weak one may be seen only now. */
     recheck();
     newest = number
  :: else -> break
  od
}

active proctype worker() {
end:
  do
  :: atomic { jobs > 0; jobs-- }
#ifdef FAULT_WEAK_LOAD
     seen = newest;
     queued = false
#else
     queued = false;
     seen = newest
#endif
  od
}

active proctype judge() {
  timeout;
  assert(seen == STOPS)
}
