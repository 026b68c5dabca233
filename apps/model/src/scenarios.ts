/** As promela/settings.pml names them. What is left out is off. */
export interface Switches {
  readonly members: 1 | 2;
  /** The last member is of the released version. */
  readonly released_member?: boolean;
  /** One more member, which only reports what it has seen. */
  readonly sibling?: boolean;
  readonly released_sibling?: boolean;
  /** Members begin without the topic. */
  readonly interest?: boolean;
  readonly goodbyes?: boolean;
  /** A renewal may arrive after its sender has given up on it. */
  readonly late_beats?: boolean;
  readonly other_rows?: number;
  readonly crashes?: number;
  readonly restarts?: number;
  readonly restores?: boolean;
}

export interface Scenario {
  readonly name: string;
  readonly switches: Switches;
  /** Each must be reachable. */
  readonly goals: readonly string[];
  /** Taking any one of these out must give a stale read. */
  readonly safeguards: readonly string[];
}

export const QUICK: readonly Scenario[] = [
  {
    name: 'leases',
    switches: { members: 1, other_rows: 1 },
    goals: ['hit', 'confirmed'],
    safeguards: [
      ...['ordered_log', 'stamp', 'lease', 'lease_from_sending'],
      ...['wait', 'commit_before_members', 'fresh_expiry', 'read_again_after_gap'],
    ],
  },
  {
    name: 'interest-and-goodbye',
    switches: { members: 1, interest: true, goodbyes: true, late_beats: true },
    goals: ['hit', 'confirmed', 'passed_over'],
    safeguards: [
      ...['topic_before_read', 'earlier_rows', 'vouch_only_for_topics', 'turn_of_beat'],
      ...['stop_before_goodbye', 'discard_renewals', 'turn_of_goodbye'],
    ],
  },
  {
    name: 'released',
    switches: { members: 1, released_member: true, late_beats: true, crashes: 1 },
    goals: ['hit', 'confirmed', 'new_epoch_hit'],
    safeguards: ['released_has_all_topics'],
  },
  {
    name: 'crash',
    switches: { members: 1, crashes: 1 },
    goals: ['hit', 'new_epoch_hit'],
    safeguards: ['epoch', 'scope_keeps_epoch', 'settling', 'maximum_lease', 'warm_only_if_clean'],
  },
  {
    name: 'restart',
    switches: { members: 1, restarts: 1, interest: true },
    goals: ['hit', 'warm_hit'],
    safeguards: [],
  },
  {
    name: 'restore',
    switches: { members: 1, sibling: true, restores: true },
    goals: ['hit', 'warm_hit', 'excused_hit'],
    safeguards: ['witness', 'await_members', 'cold_if_past_end', 'cold_after_warm', 'every_read_reports'],
  },
];

export const FULL: readonly Scenario[] = [
  ...QUICK,
  { name: 'two-members', switches: { members: 2 }, goals: ['hit', 'confirmed'], safeguards: [] },
  {
    name: 'mixed-versions',
    switches: { members: 2, released_member: true, interest: true },
    goals: ['hit', 'passed_over'],
    safeguards: [],
  },
  {
    name: 'crash-and-goodbye',
    switches: { members: 1, interest: true, goodbyes: true, late_beats: true, crashes: 1 },
    goals: ['hit', 'new_epoch_hit'],
    safeguards: [],
  },
  {
    name: 'crash-and-restart',
    switches: { members: 1, crashes: 1, restarts: 1 },
    goals: ['hit', 'warm_hit'],
    safeguards: [],
  },
  {
    name: 'restore-other-row',
    switches: { members: 1, restores: true, other_rows: 1 },
    goals: ['hit', 'warm_hit'],
    safeguards: ['parent_only_to_end'],
  },
  {
    name: 'restore-released',
    switches: { members: 1, sibling: true, released_sibling: true, restores: true },
    goals: ['hit', 'warm_hit'],
    safeguards: ['cold_if_origin_unknown'],
  },
  {
    name: 'restore-after-restart',
    switches: { members: 1, sibling: true, restores: true, restarts: 1 },
    goals: ['hit', 'warm_hit'],
    safeguards: ['cold_if_other_epoch'],
  },
];
