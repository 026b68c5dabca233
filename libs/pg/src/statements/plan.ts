import type { Node, ParamRef } from 'libpg-query';
import type { Catalog, Routine, View } from '../catalog/catalog.js';
import { Binder } from './binder.js';
import { callsIn } from './calls.js';
import { queryOfCommand } from './commands.js';
import { Conditions } from './conditions.js';
import type { Trust } from './confinement.js';
import { dependenciesOf, type Dependency } from './dependencies.js';
import { Findings } from './findings.js';
import type { Query } from './query.js';
import { shownByResult } from './shown-by-result.js';
import { type Parse, walk } from './syntax.js';

/** All that follows from a query text, whatever its parameters. */
export interface Plan {
  readonly findings: Readonly<Findings>;
  readonly dependencies: readonly Dependency[];
  /** In place of `dependencies`, once the result is there. Absent where that tells no more. */
  readonly dependenciesGiven?: readonly Dependency[] | undefined;
  /** It goes through a view or a function, which may be replaced even where it reads no table. */
  readonly usesDefinitions?: boolean;
  /** The parameters, from 0, that stand only against keys and so cannot be times. */
  readonly keyParams: ReadonlySet<number>;
}

export interface Knowledge {
  readonly catalog: Catalog;
  readonly temporary: ReadonlySet<string>;
  readonly parse: Parse;
}

export function planOf(statements: readonly Node[], knowledge: Knowledge): Plan {
  const findings = new Findings();
  const nodes = statements.flatMap((statement) => queryOfCommand(statement, findings) ?? []);
  try {
    return new Planner(knowledge, findings).plan(nodes, statements.length === 1 && nodes[0] === statements[0]);
  } catch (error) {
    findings.opaque(`it could not be followed: ${(error as Error).message}`, false);
    return { findings, dependencies: [], keyParams: new Set() };
  }
}

export function unreadablePlan(reason: string): Plan {
  const findings = new Findings();
  findings.opaque(reason, true);
  return { findings, dependencies: [], keyParams: new Set() };
}

class Planner {
  readonly #knowledge: Knowledge;
  readonly #findings: Findings;
  readonly #conditions: Conditions;
  readonly #binder: Binder;
  /** Grows while it is gone through. */
  readonly #routines = new Set<Routine>();
  #usesViews = false;

  constructor(knowledge: Knowledge, findings: Findings) {
    this.#knowledge = knowledge;
    this.#findings = findings;
    this.#conditions = new Conditions(!knowledge.catalog.operators.has('='));
    const definitionOf = (view: View): Node => {
      this.#usesViews = true;
      return this.#inspected(knowledge.parse(view.definition)[0]!);
    };
    this.#binder = new Binder({ ...knowledge, findings, conditions: this.#conditions, definitionOf });
  }

  /** `alone`: the result is that of the one query. */
  plan(nodes: readonly Node[], alone: boolean): Plan {
    const queries = nodes.map((node) => this.#query(node));
    const inFunctions: Dependency[] = [];
    // The parameters of a function are not those of the statement.
    const inFunction: Trust = (value) => 'literal' in value;
    for (const routine of this.#routines) {
      for (const query of this.#queriesOf(routine)) inFunctions.push(...dependenciesOf(query, inFunction));
    }
    if (alone && isPlainInsert(nodes[0]!)) {
      this.#findings.unknown = this.#findings.unknownInSession = undefined;
      return { findings: this.#findings, dependencies: [], keyParams: new Set() };
    }

    const keyParams = this.#keyParams(nodes);
    const trust: Trust = (value) => !('param' in value) || keyParams.has(value.param - 1);
    const dependencies = [...queries.flatMap((query) => dependenciesOf(query, trust)), ...inFunctions];
    const given = alone ? [...dependenciesOf(queries[0]!, trust, shownByResult(queries[0]!)), ...inFunctions] : [];
    const dependenciesGiven = given.some(looksAtResult) ? given : undefined;
    const usesDefinitions = this.#usesViews || this.#routines.size > 0;
    return { findings: this.#findings, dependencies, dependenciesGiven, usesDefinitions, keyParams };
  }

  #query(node: Node): Query {
    return this.#binder.query(this.#inspected(node), {});
  }

  #inspected(node: Node): Node {
    for (const routine of callsIn(node, this.#knowledge.catalog, this.#findings)) this.#routines.add(routine);
    return node;
  }

  #queriesOf(routine: Routine): Query[] {
    const findings = this.#findings;
    if (routine.kind === 'sql') {
      const nodes = this.#knowledge.parse(routine.body).flatMap((node) => queryOfCommand(node, findings) ?? []);
      return nodes.map((node) => this.#query(node));
    }
    if (routine.kind === 'unsteady') findings.doubt(`it calls ${routine.name}(), which changes without a write`);
    else findings.opaque(`it calls ${routine.name}(), which may read any table`, routine.changesSchema);
    return [];
  }

  /** A parameter has one type. Any other mention may give it one, such as `real`, by which other values are equal. */
  #keyParams(nodes: readonly Node[]): Set<number> {
    const kinds = new Map<number, string | undefined>();
    walk(nodes, (key, value) => {
      if (key !== 'ParamRef') return;
      const index = ((value as ParamRef).number ?? 0) - 1;
      const kind = this.#conditions.compared.get(value);
      kinds.set(index, kinds.has(index) && kinds.get(index) !== kind ? undefined : kind);
    });
    return new Set([...kinds.keys()].filter((index) => kinds.get(index) !== undefined));
  }
}

/** It tells its caller nothing that the caller did not say. */
function isPlainInsert(node: Node): boolean {
  if (!('InsertStmt' in node)) return false;
  const { returningClause, onConflictClause, selectStmt } = node.InsertStmt;
  const listed = selectStmt === undefined || ('SelectStmt' in selectStmt && !!selectStmt.SelectStmt.valuesLists);
  return listed && !returningClause && !onConflictClause;
}

function looksAtResult({ confinement }: Dependency): boolean {
  return confinement?.some(({ values }) => values.some((value) => 'output' in value)) === true;
}
