/* What a process does, with the registry's half of each of its statements. */

#define me process[i]
#define GETS_TOPIC (me.topic != unused || IS_RELEASED(i))
#define IS_CATCHING_UP (me.topic == declared || me.topic == wanted && !ON(topic_before_read))

inline take_snapshot() {
  me.page.epoch = epoch; me.page.position = head;
  me.page.parent = (warm && !IS_RELEASED(i) -> parent : 0); me.page.end = (me.page.parent -> end : 0);
  if
  :: !GETS_TOPIC -> me.page.rows = 0
  :: GETS_TOPIC && (me.view.epoch != epoch || IS_CATCHING_UP && ON(earlier_rows)) -> me.page.rows = rows
  :: else -> me.page.rows = rows & ~UP_TO(me.view.position)
  fi;
  printf("Member %d's statement sees the log at %d:%d\n", i, epoch, head)
}

inline apply_page() {
  if
  :: !ON(scope_keeps_epoch) && fill == begun && entry_epoch == me.view.epoch && entry_epoch != me.page.epoch &&
     entry_position <= me.view.position && me.view.position <= me.page.position ->
    entry_epoch = me.page.epoch;
    printf("Member %d misses no row that it had seen, and moves its running fill to epoch %d\n", i, entry_epoch)
  :: else
  fi;
  if :: me.page.epoch != me.view.epoch -> clear_view(me.view) :: else fi;
  me.view.epoch = me.page.epoch; me.view.parent = me.page.parent; me.view.end = me.page.end;
  me.view.position = (me.page.position > me.view.position -> me.page.position : me.view.position);
  me.view.rows = me.view.rows | me.page.rows;
  clear_view(me.page)
}

inline commit_beat() {
  printf("Member %d's renewal commits, and reports %d:%d\n", i, me.view.epoch, me.view.position);
  renew(i, me.view.epoch, me.view.position, me.topic != unused);
  late_beat[i].overtaken = late_beat[i].pending && !IS_RELEASED(i);
  give_up[i].overtaken = give_up[i].pending
}

inline end_beat() { me.phase = idle; me.since_sent = 0; me.renewed_in = 0; clear_view(me.page) }

#define MAY_VOUCH (me.topic == ready || IS_RELEASED(i) || !ON(vouch_only_for_topics))
#define IS_OF_PARENT (entry_epoch == me.view.parent && (entry_position <= me.view.end || !ON(parent_only_to_end)))
#define IS_VALID ((entry_epoch == me.view.epoch || IS_OF_PARENT) && (me.view.rows & ~UP_TO(entry_position)) == 0)
#define HITS (me.serves && MAY_VOUCH && fill == done && IS_VALID)

proctype Member(byte i) {
  if :: !interest && !IS_RELEASED(i) -> me.topic = ready :: else fi;
  do
  :: d_step { HITS; printf("Member %d serves the entry\n", i); check_hit(IS_OF_PARENT) }

  /* An entry that was found valid need not be checked against the same rows again. */
  :: d_step {
      HITS && me.view.position >= entry_position;
      entry_epoch = me.view.epoch; entry_position = me.view.position;
      printf("Member %d moves the entry's stamp to %d:%d\n", i, entry_epoch, entry_position)
    }

  :: d_step { me.phase == idle && me.topic == unused && !IS_RELEASED(i); me.topic = wanted; printf("Member %d wants the topic\n", i) }

  :: d_step { me.phase == idle; me.phase = sent; me.since_sent = GRANTED; printf("Member %d sends a renewal\n", i) }

  /* A beat: its snapshot comes before its commit. */
  :: d_step { me.phase == sent && !IS_RELEASED(i); me.phase = half_done; take_snapshot() }
  :: d_step { me.phase == half_done && !IS_RELEASED(i); me.phase = answered; commit_beat() }
  :: d_step {
      me.phase == answered && !IS_RELEASED(i);
      me.serves = me.lease > 0 || !ON(read_again_after_gap);
      me.lease = (ON(lease_from_sending) -> me.since_sent : GRANTED);
      me.serves = me.serves && me.lease > 0;
      me.topic = (IS_CATCHING_UP -> ready : (me.topic == wanted -> declared : me.topic));
      apply_page(); end_beat();
      printf("Member %d has its answer: lease %d, serves %d\n", i, me.lease, me.serves)
    }

  /* The released version: the renewal commits, and then another statement reads. */
  :: d_step { me.phase == sent && IS_RELEASED(i); me.phase = half_done; commit_beat(); me.renewed_in = epoch }
  :: d_step { me.phase == half_done && IS_RELEASED(i); me.phase = answered; take_snapshot() }
  :: d_step {
      me.phase == answered && IS_RELEASED(i);
      me.lease = (me.renewed_in == me.page.epoch -> me.since_sent : 0); me.serves = me.lease > 0;
      apply_page(); end_beat();
      printf("Member %d has its answer: lease %d\n", i, me.lease)
    }

  /* A read with no renewal, which makes the last renewal count; and a report with none. */
  :: d_step {
      me.phase == idle && me.view.epoch;
      if :: !IS_RELEASED(i) && ON(every_read_reports) -> hear(i, me.view.epoch, me.view.position) :: else fi;
      if :: me.view.epoch != epoch -> me.lease = 0 :: else fi;
      me.serves = me.lease > 0;
      take_snapshot(); apply_page();
      me.topic = (me.topic == declared -> ready : me.topic);
      printf("Member %d applies that, with no renewal\n", i)
    }
  :: d_step {
      record[i].epoch == me.view.epoch && record[i].position < me.view.position;
      record[i].position = me.view.position;
      printf("Member %d reports %d:%d\n", i, me.view.epoch, me.view.position)
    }

  /* A failure or a goodbye. The process lives on, and what it has sent may still arrive. */
  :: d_step {
      goodbyes || late_beats || me.phase == failed;
      printf("Member %d gives up its lease\n", i);
      if :: ON(stop_before_goodbye) -> me.lease = 0; me.serves = false :: else fi;
      if
      :: late_beats && me.phase == sent ->
        late_beat[i].pending = true; late_beat[i].overtaken = false; late_beat[i].has_topic = me.topic != unused;
        late_beat[i].epoch = me.view.epoch; late_beat[i].position = me.view.position
      :: else
      fi;
      if :: ON(discard_renewals) || me.phase != answered -> end_beat() :: else fi;
      give_up[i].pending = goodbyes && !IS_RELEASED(i); give_up[i].overtaken = false
    }
  :: d_step {
      give_up[i].pending;
      printf("Member %d's goodbye arrives\n", i);
      if :: !give_up[i].overtaken || !ON(turn_of_goodbye) -> record[i].lease = 0 :: else fi;
      clear_stray(give_up[i])
    }
  :: d_step {
      late_beat[i].pending;
      printf("A renewal that member %d had given up on arrives\n", i);
      if
      :: !late_beat[i].overtaken || !ON(turn_of_beat) -> renew(i, late_beat[i].epoch, late_beat[i].position, late_beat[i].has_topic)
      :: else
      fi;
      clear_stray(late_beat[i])
    }
  od
}

/* Another member, cut down to its part in a restore. It serves nothing, and its lease only makes it awaited. */
proctype Sibling() {
  do
  :: d_step {
      printf("The sibling renews, reports %d:%d, and reads\n", process[SIBLING].view.epoch, process[SIBLING].view.position);
      hear(SIBLING, process[SIBLING].view.epoch, process[SIBLING].view.position);
      process[SIBLING].view.epoch = epoch; process[SIBLING].view.position = head; record[SIBLING].lease = !restored
    }
  :: d_step {
      released_sibling && process[SIBLING].view.epoch;
      process[SIBLING].view.epoch = epoch; process[SIBLING].view.position = head;
      printf("The sibling, of the released version, reads %d:%d with no renewal\n", epoch, head)
    }
  od
}
