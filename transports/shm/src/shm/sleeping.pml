/* A model, for Spin, of the two sides of a ring that sleep and wake each other: `ring_writer`,
 * `ring_reader`, and `shared_stream`'s `put`, `read_ring`, `on_spin_end` and `await_signal`.
 *
 * A side that is blocked when the run ends has lost a wake-up or the last bytes. Each FAULT_ name
 * plants a mistake that would do that.
 */

#define CELLS 4
#define PIECES 7
#define BATCH 2 /* The reader gives room back after this many. */

byte written, freed, consumed;
bool reader_sleeps, writer_sleeps;
bool reader_signal, writer_signal; /* Bytes on the socket. */
bool hung_up;

inline wake_if_sleeping(sleeps, signal) {
  atomic { was = sleeps; sleeps = false }
  if :: was -> signal = true :: else fi
}

active proctype writer() {
  bool sleeping, was;
  do
  :: written == PIECES -> break
  :: written < PIECES ->
     if
     :: written - freed < CELLS ->
#ifdef FAULT_FLAG_BEFORE_STAMP
        wake_if_sleeping(reader_sleeps, reader_signal);
        written++;
#else
        written++;
        wake_if_sleeping(reader_sleeps, reader_signal);
#endif
        sleeping = false;
        writer_sleeps = false
     :: else ->
        if
        :: sleeping -> writer_signal; writer_signal = false; sleeping = false; writer_sleeps = false
        :: else ->
           sleeping = true;
           writer_sleeps = true
#ifdef FAULT_WRITER_SLEEPS_AT_ONCE
           ; writer_signal
#endif
        fi
     fi
  od;
  /* It may wait for an answer first. */
  if :: true -> consumed == PIECES :: true fi;
  hung_up = true
}

active proctype reader() {
  bool sleeping, was, ended;
  do
  :: consumed < written ->
     consumed++;
     if
     :: consumed - freed >= BATCH -> freed = consumed; wake_if_sleeping(writer_sleeps, writer_signal)
     :: else
     fi;
     sleeping = false;
     reader_sleeps = false
  :: else ->
     if
     :: ended -> break
     :: !ended && sleeping ->
        reader_signal || hung_up;
        if :: reader_signal -> reader_signal = false :: else -> ended = true fi;
#ifdef FAULT_END_BEFORE_LAST_LOOK
        if :: ended -> break :: else fi;
#endif
        sleeping = false;
        reader_sleeps = false
     :: else ->
        /* A busy worker may hear of the end without sleeping. */
        if :: hung_up -> ended = true :: sleeping = true; reader_sleeps = true fi;
#ifdef FAULT_END_BEFORE_LAST_LOOK
        if :: ended -> break :: else fi;
#endif
#ifdef FAULT_READER_SLEEPS_AT_ONCE
        reader_signal || hung_up
#endif
     fi
  od;
  assert(consumed == PIECES)
}
