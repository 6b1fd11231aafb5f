/* A model, for Spin, of a shared session: `port::await`, `session::signal_shared`, `arrive`, `claim`,
 * `publish` and `sweep`. Each statement is one sequentially consistent access, as in that code.
 *
 * Role 0 sends MESSAGES payloads that have destructors to role 1 through a ring of one slot, both
 * close, and another thread may kill the session at any moment. A role that stays parked is an
 * invalid end state. Defining one of the FAULT_ names plants a bug, which the search must find.
 */

#define MESSAGES 2

mtype = { nothing, message, room, the_end, vacant, filled, payload_claimed, closed, killed };

mtype tag = vacant;
mtype waiting[2] = nothing;
byte queued[2];            /* how many times the role's fiber is in a run queue */
byte left = 2;             /* with `claimed`, the session's state word */
bool claimed, cause, settled;
byte built, destroyed, finished;
bool arrived[2];
mtype result[2];

#define IS_CLOSED (left == 0 && !claimed)
#define READY(code) ((code == message && tag != vacant) || (code == room && tag == vacant) || \
                     (code == the_end && IS_CLOSED))

inline wake(whom, code) {
  atomic { if :: waiting[whom] == code -> waiting[whom] = nothing; queued[whom]++ :: else fi }
}

inline wake_anyway(whom) {
  atomic { if :: waiting[whom] != nothing -> waiting[whom] = nothing; queued[whom]++ :: else fi }
}

inline sweep() {
  atomic { if :: tag == filled -> tag = payload_claimed; destroyed++ :: else fi }
}

inline settle() {
  atomic { first = !settled; settled = true }
  if
  :: first ->
     sweep();
     wake_anyway(0);
#ifndef FAULT_KILL_SKIPS_A_ROLE
     wake_anyway(1);
#endif
  :: else
  fi
}

/* Leaves `alive` false if the session was killed. */
inline wait(me, code) {
  do
  :: if
     :: claimed ->
        if :: cause -> alive = false; break :: else fi;
        waiting[me] = the_end;
        sleeps = !cause
     :: else ->
        if :: READY(code) -> break :: else fi;
        waiting[me] = code;
#ifdef FAULT_NO_SECOND_LOOK
        sleeps = true
#else
        sleeps = !READY(code);
        sleeps = sleeps && !claimed
#endif
     fi;
     atomic { if :: !sleeps -> sleeps = waiting[me] == nothing; waiting[me] = nothing :: else fi }
     if
     :: sleeps -> atomic { queued[me] > 0; queued[me]--; assert(queued[me] == 0) }
     :: else
     fi
  od;
  skip
}

inline finish(me) {
  if
  :: alive ->
     atomic { arrived[me] = true; left--; first = IS_CLOSED }
     if :: first -> wake(1 - me, the_end) :: else fi;
#ifndef FAULT_EARLY_CLOSE
     wait(me, the_end);
#endif
  :: else
  fi;
  if
  :: alive -> assert(arrived[0] && arrived[1]); result[me] = closed
  :: else -> settle(); result[me] = killed
  fi;
  finished++
}

active proctype sender() {
  bool alive = true, sleeps, first;
  byte count;
  do
  :: alive && count < MESSAGES ->
     wait(0, room);
     if
     :: alive ->
        atomic { built++; tag = filled; count++ }
        wake(1, message);
#ifndef FAULT_NO_LATE_SWEEP
        if :: cause -> sweep() :: else fi
#endif
     :: else
     fi
  :: else -> break
  od;
  finish(0)
}

active proctype receiver() {
  bool alive = true, sleeps, first;
  byte count;
  do
  :: alive && count < MESSAGES ->
     wait(1, message);
#ifndef FAULT_UNCLAIMED_PAYLOAD
     if :: alive -> atomic { alive = tag != payload_claimed; tag = payload_claimed } :: else fi;
#endif
     if
     :: alive -> destroyed++; count++; tag = vacant; wake(0, room)
     :: else
     fi
  :: else -> break
  od;
  finish(1)
}

active proctype killer() {
  bool first;
  if
  :: atomic { first = left > 0; claimed = first }
     if :: first -> cause = true; settle() :: else fi
  :: skip
  fi;
  finished++
}

active proctype judge() {
  finished == 3;
  assert(result[0] == result[1]);
  assert(built == destroyed)
}
