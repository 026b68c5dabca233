/* What the registry does, and what befalls it. */

inline begin_epoch(its_parent) {
  parent = its_parent; end = (parent -> head : 0); warm = false; witnessed = false;
  epoch = (ON(epoch) -> epoch + 1 : epoch);
  settling = longest_lease;
  for (each : 0 .. SIBLING) { record[each].awaited = record[each].awaited && parent }
  printf("Epoch %d begins at position %d, with parent %d\n", epoch, head, parent)
}

/* A member says what it has applied, which may show that this registry has lost a part of its past. */
inline hear(who, its_epoch, its_position) {
  note_return(who, its_epoch);
  if
  :: parent && its_epoch && (!warm || ON(cold_after_warm)) &&
     (its_epoch == parent && its_position > end && ON(cold_if_past_end) ||
      its_epoch != parent && its_epoch != epoch && ON(cold_if_other_epoch) ||
      its_epoch == epoch && record[who].awaited && ON(cold_if_origin_unknown)) -> begin_epoch(0)
  :: else -> witnessed = witnessed || parent && its_epoch == parent
  fi;
  record[who].awaited = false
}

inline renew(who, its_epoch, its_position, its_topic) {
  hear(who, its_epoch, its_position);
  record[who].lease = GRANTED; longest_lease = GRANTED;
  record[who].epoch = its_epoch; record[who].position = its_position; record[who].has_topic = its_topic
}

inline forget_members() {
  for (each : 0 .. SIBLING) {
    record[each].has_topic = false;
    record[each].lease = 0; record[each].epoch = 0; record[each].position = 0;
    late_beat[each].overtaken = false; give_up[each].overtaken = false
  }
}

/* A statement that is running dies with its server. A released member is between two statements. */
inline kill_statements() {
  for (each : 0 .. SIBLING) {
    if
    :: process[each].phase == half_done && !IS_RELEASED(each) -> process[each].phase = failed; clear_view(process[each].page)
    :: else
    fi
  }
}

proctype Registry() {
  byte others, crashed, restarted;
  View copy;
  bool leased_in_copy[3];
  do
  :: d_step { others < other_rows; others++; head++; printf("A row of another topic takes position %d:%d\n", epoch, head) }

  :: atomic {
      crashed < crashes && !restored -> crashed++;
      do :: head > 0 -> head-- :: break od;
      d_step {
        printf("The registry crashes, and keeps the log up to position %d\n", head);
        rows = rows & UP_TO(head); longest_lease = MAX_LEASE;
        kill_statements(); forget_members();
        begin_epoch((ON(warm_only_if_clean) -> 0 : epoch))
      }
    }

  /* Where there is a restore too, the restart is in the part of the past that it loses. */
  :: d_step {
      restarted < restarts && (!restores || copy.epoch); restarted++;
      printf("The registry restarts cleanly\n");
      for (each : 0 .. SIBLING) { record[each].awaited = record[each].lease > 0 }
      kill_statements(); begin_epoch(epoch)
    }

  :: d_step {
      parent && !warm && (witnessed || !ON(witness)) &&
        (settling == 0 || !record[0].awaited && !record[1].awaited && !record[SIBLING].awaited || !ON(await_members));
      warm = true;
      printf("Epoch %d is warm\n", epoch)
    }

  /* A copy from any moment, which looks like a clean shutdown when it is restored. */
  :: d_step {
      restores && !copy.epoch && !restored;
      copy.epoch = epoch; copy.position = head; copy.rows = rows;
      for (each : 0 .. SIBLING) { leased_in_copy[each] = record[each].lease > 0 }
      note_copy();
      printf("A copy is taken at %d:%d\n", epoch, head)
    }

  :: d_step {
      copy.epoch;
      printf("The copy is restored\n");
      head = copy.position; rows = copy.rows;
      for (each : 0 .. SIBLING) {
        record[each].awaited = leased_in_copy[each]; leased_in_copy[each] = false;
        /* The worst that the copy's rows can be: there, and holding nobody up. */
        record[each].lease = 0
      }
      note_restore(copy);
      /* No message to the lost registry reaches the restored one. */
      clear_stray(late_beat[0]); clear_stray(late_beat[1]);
      kill_statements(); begin_epoch(copy.epoch); clear_view(copy)
    }
  od
}
