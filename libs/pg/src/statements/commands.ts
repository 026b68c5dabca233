import type { Node, RangeVar, TransactionStmtKind } from 'libpg-query';
import type { TransactionStep } from './effect.js';
import type { Findings } from './findings.js';
import { changesResults } from './settings.js';
import { walk } from './syntax.js';

const QUERIES = new Set(['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt']);
const INERT = new Set(
  `CheckPointStmt ClosePortalStmt ConstraintsSetStmt DeallocateStmt ListenStmt LockStmt NotifyStmt PrepareStmt
  UnlistenStmt VacuumStmt`.split(/\s+/),
);
const STEPS: Partial<Record<TransactionStmtKind, TransactionStep>> = {
  TRANS_STMT_BEGIN: 'begin',
  TRANS_STMT_START: 'begin',
  TRANS_STMT_COMMIT: 'commit',
  TRANS_STMT_ROLLBACK: 'rollback',
  TRANS_STMT_PREPARE: 'prepare',
  TRANS_STMT_COMMIT_PREPARED: 'commit prepared',
};

/** Notes what a statement does by its kind. Gives the query that it runs, if any. */
export function queryOfCommand(node: Node, findings: Findings): Node | undefined {
  const kind = Object.keys(node)[0]!;
  if (QUERIES.has(kind) && !('SelectStmt' in node && node.SelectStmt.intoClause)) return node;
  if (INERT.has(kind)) return undefined;
  if ('DeclareCursorStmt' in node) return node.DeclareCursorStmt.query;
  if ('ExplainStmt' in node) {
    findings.doubt('it is an EXPLAIN');
    return queryOfCommand(node.ExplainStmt.query!, findings);
  }
  if ('CopyStmt' in node) {
    if (node.CopyStmt.is_from) findings.writes = true;
    else findings.doubt('it is a COPY');
    return node.CopyStmt.query;
  }
  if ('TransactionStmt' in node) {
    const step = STEPS[node.TransactionStmt.kind!];
    if (step) findings.transaction.push(step);
    if (node.TransactionStmt.chain) findings.transaction.push('begin');
  } else if ('VariableSetStmt' in node) {
    if (node.VariableSetStmt.name === 'TRANSACTION SNAPSHOT') findings.transaction.push('set snapshot');
    findings.changesSession ||= changesResults(node.VariableSetStmt.name);
  } else if (kind === 'DiscardStmt') findings.changesSession = true;
  else if (kind === 'TruncateStmt') findings.writes = true;
  else if (kind === 'VariableShowStmt') findings.doubt('it shows a setting');
  else if (kind === 'FetchStmt') findings.doubt('it reads from a cursor that was declared in SQL');
  else if (kind === 'ExecuteStmt') findings.opaque('it runs a statement that was prepared in SQL', false);
  else if (kind === 'DoStmt' || kind === 'CallStmt') findings.opaque('it runs a procedure', true);
  else {
    findings.writes = findings.changesSchema = true;
    noteTemporary(node, findings);
  }
  return undefined;
}

function noteTemporary(node: Node, findings: Findings): void {
  walk(node, (_, value) => {
    const { relname, relpersistence, schemaname } = value as RangeVar;
    if (relname && (relpersistence === 't' || schemaname === 'pg_temp')) findings.temporary.push(relname);
  });
}
