import pg from 'pg';
import { answerOf, attempt } from './answers.js';
import { Random, range } from './borrowed.js';
import { generateRead } from './generate/reads.js';
import { generateSchema, type Relation, type Table } from './generate/schema.js';
import type { Statement } from './generate/values.js';
import { fill } from './generate/writes.js';

const VIEWS = 3;
const READS = 200;
/** Postgres's codes for a statement that makes no sense. */
const REFUSED = /^(42|0A|22|08P01)/;

/** One generated database with its reads, seen from a process that knows nothing of keytracker. */
export class World {
  readonly url: string;
  readonly client: pg.Client;
  readonly ddl: string[] = [];
  readonly reads: Statement[] = [];
  tables: readonly Table[] = [];

  static async create(serverUrl: string, seed: number): Promise<World> {
    const admin = new pg.Client(serverUrl);
    await admin.connect();
    await admin.query(`create database world_${seed}`).finally(() => admin.end());
    const world = new World(Object.assign(new URL(serverUrl), { pathname: `world_${seed}` }).href);
    await world.client.connect();
    await world.#generate(new Random(seed, 'world'));
    return world;
  }

  private constructor(url: string) {
    this.url = url;
    this.client = new pg.Client(url);
  }

  /** What the database says to each read. */
  async answers(): Promise<string[]> {
    const answers: string[] = [];
    for (const [index, read] of this.reads.entries()) {
      answers.push(answerOf(await this.client.query({ ...read, name: `read ${index}` })));
    }
    return answers;
  }

  async #generate(random: Random): Promise<void> {
    const { tables, ddl } = generateSchema(random);
    this.tables = tables;
    this.ddl.push(...ddl);
    await this.client.query(ddl.join(';'));
    await attempt(
      this.client,
      tables.flatMap((table) => fill(random, table)),
    );
    await this.client.query('analyze; set plan_cache_mode = force_generic_plan');

    const parts = tables.flatMap(({ parts, columns }) => parts.slice(0, 1).map((name) => ({ name, columns })));
    const relations: Relation[] = [...tables, ...tables, ...parts];
    for (const name of range(VIEWS).map((index) => `v${index}`)) {
      for (;;) {
        const { text, values, columns } = generateRead(random, relations);
        if (values.length > 0 || !(await this.#accepts({ text, values }))) continue;
        if (!(await this.#accepts({ text: `create view ${name} as ${text}`, values }))) continue;
        this.ddl.push(`create view ${name} as ${text}`);
        relations.push({ name, columns });
        break;
      }
    }
    while (this.reads.length < READS) {
      const { text, values } = generateRead(random, relations);
      if (await this.#accepts({ text, values })) this.reads.push({ text, values });
    }
  }

  async #accepts(statement: Statement): Promise<boolean> {
    try {
      await this.client.query(statement);
      return true;
    } catch (error) {
      if (REFUSED.test((error as pg.DatabaseError).code ?? '')) return false;
      throw error;
    }
  }
}
