import { TcpProxy } from './servers.js';

const HEADER_BYTES = 5;
const READY_FOR_QUERY = 'Z'.charCodeAt(0);

export interface Meter {
  readonly url: string;
  /** What Postgres has sent so far. It ends each round trip with a message that says it is ready. */
  read(): { bytes: number; statements: number };
  dispose(): Promise<void>;
}

/** A way to Postgres that counts on the wire, and so misses none of a client's connections. */
export async function openMeter(url: string): Promise<Meter> {
  const counts = { bytes: 0, statements: 0 };
  const proxy = await TcpProxy.launch(url, () => {
    let unread = Buffer.alloc(0);
    return (reply) => {
      counts.bytes += reply.length;
      unread = Buffer.concat([unread, reply]);
      while (unread.length >= HEADER_BYTES && unread.length > unread.readInt32BE(1)) {
        if (unread[0] === READY_FOR_QUERY) counts.statements++;
        unread = unread.subarray(1 + unread.readInt32BE(1));
      }
    };
  });
  return { url: proxy.url, read: () => ({ ...counts }), dispose: () => proxy.dispose() };
}
