import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** `requests` flow from the client to the server, `replies` the other way. */
export type Direction = 'requests' | 'replies';

/** Called for each connection. What it gives sees that connection's replies. */
export type Tap = () => (reply: Buffer) => void;

const DIRECTIONS: readonly Direction[] = ['requests', 'replies'];

/** A network of the test's own between clients and one server on loopback. It passes everything until told otherwise. */
export class TcpProxy {
  readonly #target: URL;
  readonly #tap: Tap | undefined;
  readonly #server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => this.#accept(client));
  readonly #links = new Set<Link>();
  readonly #silent = new Set<Direction>();
  #refusing = false;

  /** `target` is the server's URL, such as `postgres://…` or `redis://…`. */
  static async launch(target: string, tap?: Tap): Promise<TcpProxy> {
    const proxy = new TcpProxy(new URL(target), tap);
    await once(proxy.#server.listen(0, '127.0.0.1'), 'listening');
    return proxy;
  }

  private constructor(target: URL, tap: Tap | undefined) {
    this.#tap = tap;
    this.#target = target;
  }

  /** The server's URL, by way of the proxy. */
  get url(): string {
    const { port } = this.#server.address() as AddressInfo;
    return Object.assign(new URL(this.#target), { hostname: '127.0.0.1', port }).href;
  }

  /** How many connections clients hold open. */
  get connections(): number {
    return [...this.#links].filter((link) => link.clientOpen).length;
  }

  /** Closes every connection. New ones are accepted. */
  drop(): void {
    for (const link of this.#links) link.destroy();
  }

  /** Closes every connection, and each new one at once, until `heal()`. */
  cut(): void {
    this.#refusing = true;
    this.drop();
  }

  /** Holds back one direction or both, on old and new connections, until `heal()`. Not even a close gets through. */
  silence(direction?: Direction): void {
    for (const each of direction ? [direction] : DIRECTIONS) this.#silent.add(each);
  }

  /** Today's connections stay open and silent for good, as when a firewall forgets them. New ones work. */
  forget(): void {
    for (const link of this.#links) link.forgotten = true;
  }

  /** Ends `cut()` and `silence()`. What was held back arrives late and in order, as TCP would deliver it. */
  heal(): void {
    this.#refusing = false;
    this.#silent.clear();
    for (const link of this.#links) link.flush();
  }

  async dispose(): Promise<void> {
    this.cut();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #accept(client: Socket): void {
    if (this.#refusing) return void client.destroy();
    const { hostname: host, port } = this.#target;
    const server = connect({ host, port: Number(port), allowHalfOpen: true, noDelay: true });
    if (this.#tap) server.on('data', this.#tap());
    const link = new Link(client, server, this.#silent, () => this.#links.delete(link));
    this.#links.add(link);
  }
}

/** One client's connection and the matching one to the server. */
class Link {
  forgotten = false;
  clientOpen = true;
  readonly #sockets: readonly Socket[];
  readonly #silent: ReadonlySet<Direction>;
  readonly #held: Record<Direction, (() => void)[]> = { requests: [], replies: [] };

  constructor(client: Socket, server: Socket, silent: ReadonlySet<Direction>, onGone: () => void) {
    this.#sockets = [client, server];
    this.#silent = silent;
    this.#relay('requests', client, server);
    this.#relay('replies', server, client);
    for (const event of ['end', 'close']) client.on(event, () => (this.clientOpen = false));
    for (const socket of this.#sockets) {
      socket.on('close', () => client.destroyed && server.destroyed && onGone());
    }
  }

  flush(): void {
    if (this.forgotten) return;
    for (const direction of DIRECTIONS) {
      if (!this.#silent.has(direction)) for (const deliver of this.#held[direction].splice(0)) deliver();
    }
  }

  destroy(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  #relay(direction: Direction, from: Socket, to: Socket): void {
    const send = (deliver: () => void) => {
      if (this.forgotten) return;
      this.#held[direction].push(deliver);
      this.flush();
    };
    from.on('data', (chunk) => send(() => to.writable && to.write(chunk)));
    from.on('end', () => send(() => to.end()));
    from.on('close', () => send(() => to.end(() => to.destroy())));
    // 'close' follows, and passes the failure on.
    from.on('error', () => {});
  }
}
