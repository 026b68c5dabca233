/*
 * keytracker's protocol. docs/internals/model.md says how to run it and what it leaves out.
 *
 * A stale read involves one entry and one invalidation, so the model follows one of each, both of one topic.
 * Every step may wait for ever, which is how a process is paused and a message is delayed or lost.
 * Times are ticks that remain. Rows are a set of positions, as bits. Epoch 0 is none.
 */
#include "settings.pml"

#define MAX_LEASE 2
#define ASKED_LEASE 3
#define GRANTED (ON(maximum_lease) -> MAX_LEASE : ASKED_LEASE)
#define UP_TO(position) ((1 << (position)) - 1)
#define ROW_AT(position) ((1 << (position)) >> 1)
#define IS_RELEASED(i) (released_member && i == members - 1)

mtype:Phase = { idle, sent, half_done, answered, failed };
mtype:Topic = { unused, wanted, declared, ready };
mtype:Progress = { not_begun, begun, done };

/* The log as one snapshot shows it. `parent` is set only once the epoch is warm. */
typedef View { byte epoch, position, rows, parent, end };

/* A process. `lease` is how long it knows that the registry's record runs, and `serves` whether it may use that. */
typedef Process {
  View view; byte lease; bool serves; mtype:Topic topic = unused;
  /* Its beat in flight. */
  mtype:Phase phase = idle; byte since_sent, renewed_in; View page
};

/* A row of the members table. `awaited`: it had a lease at the shutdown and is not back. */
typedef Record { bool has_topic, awaited; byte lease, epoch, position };

/* A message that its sender no longer waits for. Of its turn, all that matters is whether a later one has arrived. */
typedef Stray { bool pending, overtaken, has_topic; byte epoch, position };

/* Up to two members, and a sibling that only comes back after a restore and says what it has seen. */
#define SIBLING 2
Process process[3];
Record record[3];
Stray late_beat[3], give_up[3];

/* The registry. `longest_lease` passes the maximum only where that safeguard is taken out. */
byte epoch = 1, head, rows, settling, longest_lease = MAX_LEASE;
byte parent, end;
bool witnessed, warm;

/* The entry, in a store that all share. It is `old` where it was loaded before the data changed. */
mtype:Progress fill = not_begun;
byte entry_epoch, entry_position;
bool old;

/* The invalidation. */
mtype:Progress invalidation = not_begun;
byte commit_epoch, commit_position, patience;

/* The counter of every loop. It rests where they all end, and so adds no states. */
byte each = SIBLING + 1;

#include "promise.pml"

inline count_down(timer) { timer = (timer > 0 -> timer - 1 : 0) }
inline clear_view(a_view) { a_view.epoch = 0; a_view.position = 0; a_view.rows = 0; a_view.parent = 0; a_view.end = 0 }
inline clear_stray(stray) { stray.pending = false; stray.overtaken = false; stray.has_topic = false; stray.epoch = 0; stray.position = 0 }

proctype Clock() {
  do
  :: d_step {
      printf("A tick passes\n");
      for (each : 0 .. SIBLING) {
        count_down(process[each].lease);
        count_down(process[each].since_sent);
        count_down(record[each].lease);
        process[each].serves = process[each].serves && (process[each].lease > 0 || !ON(lease))
      }
      count_down(settling); count_down(patience); count_down(excused_for)
    }
  od
}

#include "registry.pml"
#include "member.pml"

/* Any process's fill. No stamp is ever past the head, and an older one only makes the entry die sooner. */
proctype Fill() {
  d_step {
    /* What is loaded after the change cannot be stale, so only the search for a goal needs it. */
    invalidation == not_begun || goal;
    fill = begun; entry_epoch = epoch; entry_position = head; old = invalidation == not_begun;
    printf("A fill begins with stamp %d:%d, and loads the data\n", epoch, head)
  }
  d_step {
    fill = done;
    if :: !ON(stamp) -> entry_epoch = epoch; entry_position = head :: else fi;
    printf("Its write reaches the store, with stamp %d:%d\n", entry_epoch, entry_position)
  }
}

#define IS_INTERESTED(i) (record[i].has_topic || IS_RELEASED(i) && ON(released_has_all_topics))
#define HOLDS_UP(i) (record[i].lease > 0 && IS_INTERESTED(i) && \
  !(record[i].epoch == commit_epoch && record[i].position >= commit_position))
#define MAY_ASK (epoch == commit_epoch && (settling == 0 || !ON(settling)))

proctype Invalidator() {
  bool saw_nobody;
  if
  :: !ON(commit_before_members) -> d_step { saw_nobody = !HOLDS_UP(0) && !HOLDS_UP(1); printf("The invalidator reads the members\n") }
  :: else
  fi;
  d_step {
    head++; invalidation = begun; commit_epoch = epoch; commit_position = head; patience = longest_lease;
    if :: ON(ordered_log) -> rows = rows | ROW_AT(head) :: else fi;
    printf("The data changes, and the invalidation takes position %d:%d\n", epoch, head)
  }
  if
  :: !ON(ordered_log) -> d_step { rows = rows | ROW_AT(commit_position); printf("Its row becomes visible\n") }
  :: else
  fi;
  if
  :: d_step {
      !ON(fresh_expiry) && MAY_ASK && HOLDS_UP(0) && !HOLDS_UP(1);
      patience = record[0].lease;
      printf("The invalidator notes when the lease of member 0 will end\n")
    }
  :: ON(fresh_expiry)
  fi;
  d_step {
    patience == 0 || MAY_ASK && !HOLDS_UP(0) && !HOLDS_UP(1) || saw_nobody || !ON(wait);
    check_wait();
    invalidation = done; commit_epoch = 0; commit_position = 0; patience = 0;
    printf("invalidate() resolves\n")
  }
}

init {
  atomic {
    read_settings();
    run Clock(); run Registry(); run Fill(); run Invalidator(); run Member(0);
    if :: members == 2 -> run Member(1) :: else fi;
    if :: sibling -> run Sibling() :: else fi
  }
}
