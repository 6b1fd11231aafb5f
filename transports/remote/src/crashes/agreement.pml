/* A model, for Spin, of how parties agree on a crash: arbiter.cpp, survivor.cpp and
 * flow/fencing.cpp.
 *
 * P and Q may crash, B is reliable, and Z is the arbiter. P sends one message each to B, Q and Z, in
 * that order. Q sends one to Z once it has had P's, or has found P's crash. So a set of messages is
 * four bits, one for each channel.
 *
 * A node passes its role's messages on in any order. At any time a marked role may fail, its process
 * may die, a link may lose what is on it, and a party may suspect a healthy role; a run has
 * up to FAULTS of these. A frozen node is one that takes no step for a while. Each FAULT_ name
 * leaves a part of the design out.
 */

#ifndef FAULTS
#define FAULTS 2
#endif

#define P 0
#define Q 1
#define B 2
#define Z 3

#define PB 0
#define PQ 1
#define PZ 2
#define QZ 3

#define BIT(n) (1 << (n))
#define HAS(set, n) (((set) & BIT(n)) != 0)
#define SENDER(c) ((c) == QZ -> Q : P)
#define RECEIVER(c) ((c) == PB -> B : ((c) == PQ -> Q : Z))
#define FROM(role) ((role) == Q -> BIT(QZ) : BIT(PB) | BIT(PQ) | BIT(PZ))
#define INTO(role) ((role) == B -> BIT(PB) : ((role) == Q -> BIT(PQ) : ((role) == Z -> BIT(PZ) | BIT(QZ) : 0)))

mtype = { suspect, fence, fenced, verdict };

/* Each party's stream to the arbiter, and from it: the frame, a role, and counts. */
chan up[3] = [4] of { mtype, byte, byte };
chan down[3] = [4] of { mtype, byte, byte };

/* Sets of channels. */
byte sent;     /* by the role */
byte arrived, received;
byte found;    /* the receiver has taken the crash branch */
byte broken;   /* nothing more arrives */
byte behind_fence; /* the receiver has been fenced */
byte judged;
byte allowed;  /* of those that are held, the ones whose message may be delivered */
byte late;     /* sent after somebody had found the sender's crash */
byte accused;  /* the receiver has said `suspect` */

byte stamp[4]; /* by channel */
byte known[4]; /* by party: what has arrived before the fence, with its stamps */

/* Sets of roles. */
byte dead;     /* the process */
byte stopped;  /* its own node lets it take no step */

/* The arbiter's. */
byte suspects, unjudged, told;
byte unanswered[3];

bool killed;
byte faults_left = FAULTS;

inline stop_here(party, role) {
#ifndef FAULT_NO_FENCE
  allowed = allowed | (arrived & FROM(role) & INTO(party) & ~behind_fence);
  behind_fence = behind_fence | (FROM(role) & INTO(party));
#endif
  stopped = stopped | (party == role -> BIT(role) : 0)
}

inline obey(party, role, cut) {
  stop_here(party, role);
  behind_fence = behind_fence | (FROM(role) & INTO(party));
  judged = judged | (FROM(role) & INTO(party));
  allowed = (allowed & ~(FROM(role) & INTO(party))) | (cut & FROM(role) & INTO(party))
}

#define IS_AWAITED(party) (unanswered[party] > 0 && !HAS(suspects, party))

/* Leaves out the frames that can change nothing: to the dead, and on a role that sends the party nothing. */
inline tell(party, type, role, counts) {
  if
  :: HAS(dead, party) || (party == B && role == Q) || (party == P && role == Q && type == verdict)
  :: else -> down[party] ! type, role, counts
  fi
}

inline judge(role) {
  if
  :: HAS(unjudged, role) ->
     tell(P, verdict, role, told);
     tell(Q, verdict, role, told);
     tell(B, verdict, role, told);
     obey(Z, role, told)
  :: else
  fi
}

inline judge_if_fenced() {
  if
#ifndef FAULT_HASTY
  :: IS_AWAITED(P) || IS_AWAITED(Q) || IS_AWAITED(B)
#endif
  :: else -> judge(P); judge(Q); unjudged = 0
  fi
}

inline ask(party, role) {
  if
  :: !HAS(suspects, party) -> unanswered[party]++; tell(party, fence, role, 0)
  :: else
  fi
}

inline on_suspect(accuser, role, counts) {
  if
  :: !HAS(suspects, accuser) && !HAS(suspects, role) ->
     suspects = suspects | BIT(role);
     unjudged = unjudged | BIT(role);
     accused = accused & ~(FROM(role) | INTO(role));
     if
     :: role == P -> ask(B, P); ask(Q, P)
     :: else -> ask(P, Q)
     fi;
     stop_here(Z, role);
     told = told | counts | known[Z];
     judge_if_fenced()
  :: else
  fi
}

/* Leaves out what the arbiter is sure to ignore. */
#define MAY_ACCUSE(c) (!HAS(accused, c) && !HAS(suspects, SENDER(c)) && !HAS(suspects, RECEIVER(c)))

inline accuse(c) {
  if
  :: MAY_ACCUSE(c) && RECEIVER(c) == Z -> on_suspect(Z, SENDER(c), 0)
  :: MAY_ACCUSE(c) && RECEIVER(c) != Z -> accused = accused | BIT(c); up[RECEIVER(c)] ! suspect, SENDER(c), 0
  :: else
  fi
}

inline fail_own(role) {
  stopped = stopped | BIT(role);
  up[role] ! suspect, role, known[role] | (sent & FROM(role))
}

inline send(c) {
  late = late | ((found & FROM(SENDER(c))) != 0 -> BIT(c) : 0);
#ifndef FAULT_NO_STAMPS
  stamp[c] = sent & FROM(SENDER(c));
#ifndef FAULT_NO_RELAY
  stamp[c] = stamp[c] | known[SENDER(c)];
#endif
#endif
  sent = sent | BIT(c)
}

#define RUNS(party) (!killed && !HAS(dead, party))
#define PLAYS(role) (RUNS(role) && !HAS(stopped, role))
#define WAITS(c) (PLAYS(RECEIVER(c)) && !HAS(received | found, c))
#define IS_DUE(c) (HAS(judged & allowed, c))
#define IS_LOST(c) (IS_DUE(c) && HAS(broken & ~arrived, c))

#define CHANNEL(c) \
  :: d_step { RUNS(RECEIVER(c)) && HAS(sent & ~arrived & ~broken, c) -> \
       arrived = arrived | BIT(c); \
       known[RECEIVER(c)] = known[RECEIVER(c)] | (HAS(behind_fence, c) -> 0 : BIT(c) | stamp[c]); \
       stamp[c] = 0 } \
  :: d_step { WAITS(c) && HAS(arrived & (~behind_fence | allowed), c) -> received = received | BIT(c) } \
  :: d_step { WAITS(c) && HAS(judged, c) && (!IS_DUE(c) || (c == QZ && IS_LOST(c))) -> \
       found = found | BIT(c) } \
  :: d_step { WAITS(c) && c != QZ && IS_LOST(c) -> \
       if :: RECEIVER(c) == Q -> fail_own(Q) :: else -> killed = true fi } \
  :: d_step { RUNS(RECEIVER(c)) && !HAS(broken | arrived, c) && (HAS(dead, SENDER(c)) || faults_left > 0) -> \
       faults_left = (HAS(dead, SENDER(c)) -> faults_left : faults_left - 1); \
       broken = broken | BIT(c); \
       accuse(c) } \
  :: d_step { RUNS(RECEIVER(c)) && MAY_ACCUSE(c) && faults_left > 0 -> faults_left--; accuse(c) }

#define MARKED(role) \
  :: d_step { PLAYS(role) && faults_left > 0 -> faults_left--; fail_own(role) } \
  :: d_step { RUNS(role) && faults_left > 0 -> faults_left--; dead = dead | BIT(role); \
       known[role] = 0; do :: down[role] ? _, _, _ :: empty(down[role]) -> break od; skip } \
  :: d_step { !killed && HAS(dead & ~suspects, role) -> on_suspect(Z, role, 0) }

#define PARTY(party) \
  :: d_step { RUNS(party) && nempty(down[party]) -> \
       down[party] ? frame, subject, counted; \
       if \
       :: frame == fence -> stop_here(party, subject); up[party] ! fenced, 0, known[party] \
       :: else -> obey(party, subject, counted) \
       fi; \
       frame = 0; subject = 0; counted = 0 } \
  :: d_step { !killed && nempty(up[party]) -> \
       up[party] ? frame, subject, counted; \
       if \
       :: frame == suspect -> on_suspect(party, subject, counted) \
       :: else -> \
          unanswered[party]--; \
          told = told | (HAS(suspects, party) -> 0 : counted); \
          judge_if_fenced() \
       fi; \
       frame = 0; subject = 0; counted = 0 }

active proctype session() {
  mtype frame;
  byte subject, counted;
  do
  :: d_step { PLAYS(P) && !HAS(sent, PB) -> send(PB) }
  :: d_step { PLAYS(P) && HAS(sent, PB) && !HAS(sent, PQ) -> send(PQ) }
  :: d_step { PLAYS(P) && HAS(sent, PQ) && !HAS(sent, PZ) -> send(PZ) }
  :: d_step { PLAYS(Q) && HAS(received | found, PQ) && !HAS(sent, QZ) -> send(QZ) }
  CHANNEL(PB)
  CHANNEL(PQ)
  CHANNEL(PZ)
  CHANNEL(QZ)
  MARKED(P)
  MARKED(Q)
  PARTY(P)
  PARTY(Q)
  PARTY(B)
  /* So that no run needs a further fault to get to its end. */
  :: d_step { faults_left > 0 -> faults_left = 0 }
  :: else -> break
  od;

  /* No survivor hears from a role after its crash has been found, and only a suspect's is. */
  assert((received & late & (HAS(suspects, Q) -> ~BIT(PQ) : 255)) == 0);
  assert(((found & FROM(P)) == 0 || HAS(suspects, P)) && (!HAS(found, QZ) || HAS(suspects, Q)));
  if
  :: !killed ->
     /* Nobody waits for ever. */
     assert(!WAITS(PB) && !WAITS(PQ) && !WAITS(PZ) && !WAITS(QZ));
     /* Q's step counts if it survives, or if Z has had its message. */
     counted = (!HAS(suspects, Q) || HAS(received, QZ) -> 15 : 15 - BIT(PQ));
     /* No step that counts has missed a message that was sent before another which it relies on. */
     assert(!HAS(received, PZ) || (found & counted & (BIT(PB) | BIT(PQ))) == 0);
     assert(!HAS(received & counted, PQ) || !HAS(found, PB))
  :: else
  fi
}
