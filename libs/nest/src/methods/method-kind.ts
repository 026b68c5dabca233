/** Who calls a method. `plain` is the app's own code. */
export type MethodKind =
  | 'route'
  | 'query'
  | 'mutation'
  | 'subscription'
  | 'field'
  | 'message'
  | 'message-event'
  | 'socket-message'
  | 'event'
  | 'command'
  | 'cqrs-query'
  | 'job'
  | 'schedule'
  | 'plain';

const EVENT_PATTERN = 2;

/** Reads the metadata of Nest's packages by name, since an app need not have any of them installed. */
export function kindsOf(prototype: object, name: string | symbol, method: object): MethodKind[] {
  const onMethod = (key: string): unknown => Reflect.getMetadata(key, method);
  const handles = (handler: string, key: string): boolean =>
    name === handler && Reflect.hasMetadata(key, prototype.constructor);
  const isField = Boolean(onMethod('graphql:resolve_property') ?? onMethod('graphql:resolve_reference'));
  const rootType = isField ? undefined : onMethod('graphql:resolver_type');
  const pattern = onMethod('microservices:handler_type');
  const found: Record<Exclude<MethodKind, 'plain'>, unknown> = {
    route: onMethod('method') !== undefined && onMethod('path') !== undefined,
    mutation: rootType === 'Mutation',
    query: rootType === 'Query',
    subscription: rootType === 'Subscription',
    field: isField,
    'message-event': pattern === EVENT_PATTERN,
    message: pattern !== undefined && pattern !== EVENT_PATTERN,
    'socket-message': onMethod('websockets:message_mapping'),
    event: onMethod('EVENT_LISTENER_METADATA') ?? handles('handle', '__eventsHandler__'),
    command: handles('execute', '__commandHandler__'),
    'cqrs-query': handles('execute', '__queryHandler__'),
    job: handles('process', 'bullmq:processor_metadata'),
    schedule: onMethod('SCHEDULER_TYPE') !== undefined,
  };
  const kinds = (Object.keys(found) as (keyof typeof found)[]).filter((kind) => found[kind]);
  return kinds.length === 0 ? ['plain'] : kinds;
}
