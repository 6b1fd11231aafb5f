/* A model, for Spin, of the two sides of a ring that rest and wake each other: `ring_writer`,
 * `ring_reader`, and `shared_stream`'s `put`, `take_news`, `on_spin_end` and `await_signal`.
 *
 * A side that is blocked when the run ends has lost a wake-up or the last bytes. Each FAULT_ name
 * plants a mistake that would do that.
 */

#define CELLS 4
#define PIECES 7
#define BATCH 2 /* The reader gives room back after this many. */

byte written, freed, taken;
bool reader_rests, writer_rests;
bool reader_signal, writer_signal; /* Bytes on the socket. */
bool hung_up;

inline wake_if_resting(rests, signal) {
  atomic { was = rests; rests = false }
  if :: was -> signal = true :: else fi
}

active proctype writer() {
  bool resting, was;
  do
  :: written == PIECES -> break
  :: written < PIECES ->
     if
     :: written - freed < CELLS ->
#ifdef FAULT_FLAG_BEFORE_STAMP
        wake_if_resting(reader_rests, reader_signal);
        written++;
#else
        written++;
        wake_if_resting(reader_rests, reader_signal);
#endif
        resting = false;
        writer_rests = false
     :: else ->
        if
        :: resting -> writer_signal; writer_signal = false; resting = false; writer_rests = false
        :: else ->
           resting = true;
           writer_rests = true
#ifdef FAULT_WRITER_SLEEPS_AT_ONCE
           ; writer_signal
#endif
        fi
     fi
  od;
  /* It may wait for an answer first. */
  if :: true -> taken == PIECES :: true fi;
  hung_up = true
}

active proctype reader() {
  bool resting, was, ended;
  do
  :: taken < written ->
     taken++;
     if
     :: taken - freed >= BATCH -> freed = taken; wake_if_resting(writer_rests, writer_signal)
     :: else
     fi;
     resting = false;
     reader_rests = false
  :: else ->
     if
     :: ended -> break
     :: !ended && resting ->
        reader_signal || hung_up;
        if :: reader_signal -> reader_signal = false :: else -> ended = true fi;
#ifdef FAULT_END_BEFORE_LAST_LOOK
        if :: ended -> break :: else fi;
#endif
        resting = false;
        reader_rests = false
     :: else ->
        /* A busy worker may hear of the end without resting. */
        if :: hung_up -> ended = true :: resting = true; reader_rests = true fi;
#ifdef FAULT_END_BEFORE_LAST_LOOK
        if :: ended -> break :: else fi;
#endif
#ifdef FAULT_READER_SLEEPS_AT_ONCE
        reader_signal || hung_up
#endif
     fi
  od;
  assert(taken == PIECES)
}
