import {
  type CompiledQuery,
  DummyDriver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type RawBuilder,
  sql,
} from 'kysely';
import pg from 'pg';

/** The schema's name, ready to stand in a statement. */
export type Schema = RawBuilder<unknown>;

/** A statement that selects one JSON value as text, or nothing. Text, because an app may have changed pg's parsers. */
export type Statement<Result> = Query<Result> | Call | Steered<Result>;

type Query<Result> = (schema: Schema) => RawBuilder<Result>;

/** A call of one of the schema's functions. The hot statements are these, as they need no query to be built. */
interface Call {
  readonly calls: string;
  readonly values: readonly unknown[];
}

/** A query whose plan must not depend on statistics, which know nothing of an app that is new or has just grown. */
interface Steered<Result> {
  readonly without: readonly ('sort' | 'seqscan' | 'bitmapscan')[];
  /** Its values are strings, numbers or absent. */
  readonly query: Query<Result>;
}

/** Settings and their query go in one message, so that a pooler cannot split them. That leaves no room for parameters. */
class LiteralCompiler extends PostgresQueryCompiler {
  protected override appendValue(value: string | number | null | undefined): void {
    this.append(value == null ? 'null' : pg.escapeLiteral(String(value)));
  }
}

const withParameters = compilerOf(PostgresQueryCompiler);
const withLiterals = compilerOf(LiteralCompiler);

function compilerOf(Compiler: typeof PostgresQueryCompiler): Kysely<never> {
  return new Kysely<never>({
    dialect: {
      createAdapter: () => new PostgresAdapter(),
      createDriver: () => new DummyDriver(),
      createIntrospector: (db) => new PostgresIntrospector(db),
      createQueryCompiler: () => new Compiler(),
    },
  });
}

export function compile<Result>(
  statement: Statement<Result>,
  schema: string,
): Pick<CompiledQuery, 'sql' | 'parameters'> {
  if (typeof statement === 'function') return statement(sql.id(schema)).compile(withParameters);
  if ('without' in statement) {
    // A plan that cannot avoid a step counts as very dear, and would be compiled.
    const settings = ['jit', ...statement.without.map((step) => `enable_${step}`)];
    const query = statement.query(sql.id(schema)).compile(withLiterals).sql;
    return { sql: settings.map((name) => `set local ${name} = off; `).join('') + query, parameters: [] };
  }
  const { calls, values } = statement;
  const marks = values.map((_, index) => `$${index + 1}`).join(', ');
  return { sql: `select ${pg.escapeIdentifier(schema)}.${calls}(${marks})::text`, parameters: values };
}

export function resultOf<Result>(rows: readonly object[]): Result {
  const [text] = Object.values(rows[0] ?? {}) as unknown[];
  return (typeof text === 'string' && text !== '' ? JSON.parse(text) : null) as Result;
}
