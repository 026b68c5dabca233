import type { IncomingMessage, ServerResponse } from 'node:http';

export interface Listener {
  /** Sees each part. While it gives `true` it holds the parts itself, so a slow client need not slow the origin. */
  readonly take: ((part: Buffer) => boolean) | undefined;
  /** Whether to read on, for one more timeout, once the client has gone. */
  isWanted(): boolean;
  /** The client cannot tell that the body is over, whole or not, until this resolves. */
  beforeEnd(): Promise<void>;
}

export function isEventStream({ headers }: IncomingMessage): boolean {
  return /^text\/event-stream/i.test(headers['content-type'] ?? '');
}

/** Streams the body to the client, and tells whether all of it came. A body that breaks off does so for the client too. */
export async function relayBody(
  answer: IncomingMessage,
  response: ServerResponse,
  timeout: number,
  listener: Listener,
): Promise<boolean> {
  // As where it has had its 304 already.
  const isOver = (): boolean => response.destroyed || response.writableEnded;
  const cut = (): void => void answer.destroy();
  let wake = (): void => undefined;
  let timer = isEventStream(answer) ? undefined : setTimeout(() => (cut(), wake()), timeout);
  const onClose = (): void => {
    wake();
    if (listener.isWanted()) timer ??= setTimeout(cut, timeout);
    else cut();
  };
  if (isOver()) onClose();
  else response.once('close', onClose);

  let left = Number(answer.headers['content-length'] ?? Infinity);
  // The first part may be long in coming.
  if (left === Infinity && !answer.complete && !isOver()) response.flushHeaders();
  let last: Buffer | undefined;
  let whole = true;
  try {
    for await (const part of answer as AsyncIterable<Buffer>) {
      const taken = listener.take?.(part) === true;
      if (isOver()) continue;
      timer?.refresh();
      if ((left -= part.length) <= 0) last = part;
      else if (!response.write(part) && !taken)
        await new Promise<void>((done) => response.once('drain', (wake = done)));
    }
  } catch {
    whole = false;
  }
  response.off('close', onClose);
  clearTimeout(timer);
  await listener.beforeEnd();
  if (response.writableEnded) return whole;
  if (whole) response.end(last);
  else response.destroy();
  return whole;
}
