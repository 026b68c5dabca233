/* The property. No step of the protocol depends on anything in this file, except that no fault follows a restore. */

/*
 * The one exception: a restored copy lacks the invalidation, and a member that saw nothing after the copy has come back.
 * Even then the promise holds while a member that saw more, and had a lease in the copy, has time left to come back.
 * It holds again one lease after any member that saw more has come back.
 */
bool restored, copy_lacks_row, row_lost, misled, told;
bool saw_more[3], expected[3];
byte excused_for;
#define CANNOT_TELL (misled && !told && (settling == 0 || !expected[0] && !expected[1] && !expected[SIBLING]))

inline note_copy() { copy_lacks_row = invalidation == not_begun }

inline note_restore(the_copy) {
  restored = true; row_lost = copy_lacks_row && invalidation != not_begun; copy_lacks_row = false;
  for (each : 0 .. SIBLING) {
    saw_more[each] = row_lost &&
      (process[each].view.epoch > the_copy.epoch ||
       process[each].view.epoch == the_copy.epoch && process[each].view.position > the_copy.position) &&
      /* The released version may forget what it saw, which shows only in a member that is awaited. */
      (record[each].awaited || !(IS_RELEASED(each) || each == SIBLING && released_sibling));
    expected[each] = saw_more[each] && record[each].awaited
  }
}

inline note_return(who, its_epoch) {
  if
  :: saw_more[who] && !told -> excused_for = (CANNOT_TELL -> MAX_LEASE : 0); told = true
  :: else -> misled = misled || row_lost && its_epoch && its_epoch == parent
  fi
}

#define STALE (old && invalidation == done)
#define EXCUSED (CANNOT_TELL || excused_for > 0)

bool promise_kept = true, goal_reached;

inline check_hit(of_parent) {
  promise_kept = !STALE || EXCUSED;
  assert(promise_kept);
  /* A cache that never hits keeps the promise too. A search for a goal ends where it is reached. */
  goal_reached =
    goal == goal_hit && invalidation == done && !old ||
    goal == goal_new_epoch_hit && invalidation == done && entry_epoch > 1 ||
    goal == goal_warm_hit && of_parent ||
    goal == goal_excused_hit && STALE;
  assert(!goal_reached)
}

/* Nor is a wait of any use that always lasts a whole lease. */
inline check_wait() {
  goal_reached = patience > 0 && record[0].lease > 0 && (
    goal == goal_confirmed && record[0].position >= commit_position ||
    goal == goal_passed_over && record[0].position < commit_position);
  assert(!goal_reached)
}
