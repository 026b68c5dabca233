/*
 * What a run switches on, the safeguard that it takes out, and the goal that it looks for. The verifier reads them
 * from its environment, as numbers, so that it is compiled once for all runs.
 */
byte members, sibling, released_member, released_sibling, interest, goodbyes, late_beats;
byte other_rows, crashes, restarts, restores, without, goal;

#define READ(name) c_code { now.name = getenv(#name) ? atoi(getenv(#name)) : 0; }

inline read_settings() {
  READ(members); READ(sibling); READ(released_member); READ(released_sibling); READ(interest); READ(goodbyes); READ(late_beats);
  READ(other_rows); READ(crashes); READ(restarts); READ(restores); READ(without); READ(goal)
}

#define ON(safeguard) (without != without_##safeguard)

#define without_ordered_log 1
#define without_stamp 2
#define without_lease 3
#define without_lease_from_sending 4
#define without_wait 5
#define without_commit_before_members 6
#define without_fresh_expiry 7
#define without_read_again_after_gap 8
#define without_topic_before_read 9
#define without_earlier_rows 10
#define without_vouch_only_for_topics 11
#define without_turn_of_beat 12
#define without_released_has_all_topics 13
#define without_stop_before_goodbye 14
#define without_discard_renewals 15
#define without_turn_of_goodbye 16
#define without_epoch 17
#define without_settling 18
#define without_maximum_lease 19
#define without_warm_only_if_clean 20
#define without_witness 21
#define without_await_members 22
#define without_cold_if_other_epoch 23
#define without_cold_if_past_end 24
#define without_cold_after_warm 25
#define without_parent_only_to_end 26
#define without_every_read_reports 27
#define without_cold_if_origin_unknown 28
#define without_scope_keeps_epoch 29

#define goal_hit 1
#define goal_confirmed 2
#define goal_passed_over 3
#define goal_new_epoch_hit 4
#define goal_warm_hit 5
#define goal_excused_hit 6
