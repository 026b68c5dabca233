// For users: the package `keytracker` passes on those that it means to keep.
export type * from './api/cache-options.js';
export type * from './api/client-options.js';
export type { KeyTrackerEvent, KeyTrackerEventOf, Logger } from './api/events.js';
export type * from './api/invalidation-options.js';
export { KeyTracker } from './api/key-tracker.js';
export type * from './api/stats.js';
export type * from './api/subscription.js';
export type * from './api/tracker.js';
export { escapePattern } from './patterns/escape-pattern.js';
export * from './support/errors.js';
export { param } from './trackers/param.js';
export { tracker, type TrackerOptions } from './trackers/tracker.js';
export { registerClass } from './values/register-class.js';

// For integrations, such as Nest, HTTP and SQL. They reach a client and a scope only through these.
export { currentFrame, type IntegrationFrame as Frame, runInFrame, tappedFrame } from './client/integration-scope.js';
export { ADOPT_MANAGER, type Integration, integrationOf } from './client/integration.js';
export type { Lineage, NoLineage } from './client/lineage.js';
export type { Stamp } from './entries/stamp.js';
export { widened } from './entries/row-tags.js';
export type { Tag } from './entries/tag.js';
export type { Work } from './events/wrappers.js';
export { JSON_DOCUMENT, UNREADABLE_TEXT, WRAPPED_VALUE } from './log/coverage.js';
export { OpenWrites } from './scopes/open-writes.js';
export type { IntegrationFillOptions } from './reading/get-or-set.js';
export { forbidCaching } from './scopes/current.js';
export type { Hazard } from './scopes/hazard.js';
export { cdnTagOf, EVERYTHING_TAG } from './subscriptions/batch.js';
export { tagsOf, toHandle, untagged } from './trackers/handle.js';

// For the registry and the stores: the ports that they implement, what passes through those, and their assembly.
export { assembleClient } from './client/assemble.js';
export type * from './client/registry-ports.js';
export * from './entries/address.js';
export { type Address, discardAt, type Entry, type Sources, type VariantPairs } from './entries/entry.js';
export { secondOf } from './entries/lifetime.js';
export type { InvalidationRequest, Outbox, Outboxes, OutboxTicket } from './invalidation/outbox.js';
export type * from './log/log-registry.js';
export { labelOf, type LogRow, makeTarget, patternsOf, type Qualifiers, type Target } from './log/target.js';
export * from './settings/settings.js';
export type * from './stores/store.js';
export type * from './subscriptions/subscription-registry.js';
export * from './trackers/parent-names.js';
export type * from './upkeep/link-registry.js';
export type * from './upkeep/overwrite-registry.js';
export type { Outcome as TransactionOutcome } from './writing/transaction-watch.js';
export { decodeValue, encodeValue, frozenCopy, heapSizeOf, learnClasses, UnknownClassError } from './values/index.js';

// For the operators' tools, which invalidate and judge entries as a client would, without being one.
export { Confirmations, LATE_AFTER_MS, needsOf } from './invalidation/confirmations.js';
export { type Named, patternSubject, planInvalidation } from './invalidation/plan.js';
export { toTextFilter } from './invalidation/value-filter.js';
export { ANY_VALUE, NO_VALUE } from './log/coverage.js';
export { isHard } from './log/log-view.js';
export { EVERYBODY, type Route, routeOf } from './log/route.js';
export { RowIndex } from './log/row-index.js';
export * from './trackers/compatibility.js';
export { listKeys } from './upkeep/list-keys.js';
export { listedCandidate } from './upkeep/listed-candidate.js';

// For any lib: helpers that know nothing of a client or a scope.
export { digest } from './log/target.js';
export { compileKeyFilter, isUsualSpelling, type KeyFilter, requiredTexts } from './patterns/index.js';
export * from './support/attempt.js';
export * from './support/describe.js';
export * from './support/duration.js';
export * from './support/limits.js';
export * from './support/options.js';
export * from './support/routine.js';
export * from './support/text.js';
export * from './support/time.js';
export * from './support/unwatched.js';
export * from './support/waiting.js';
export { checkTrackerName, isTracker } from './trackers/definition.js';
export { spell } from './trackers/param.js';
export { nameOf, possibleTrackerIds } from './trackers/tracker-id.js';
export { copy } from './values/index.js';
