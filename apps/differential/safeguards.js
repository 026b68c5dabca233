/** What `--without` takes out of the SDK as it is bundled, to show that the test can fail. */
export const SAFEGUARDS = {
  'outer-joins': {
    file: 'libs/pg/src/statements/dependencies.ts',
    find: "own.type === 'left' && rejectsNulls(condition, right) ? 'inner' : own.type",
    replace: "'inner'",
  },
  limits: {
    file: 'libs/pg/src/statements/from-clause.ts',
    find: '!shape.limited && !shape.entangled && ',
    replace: '',
  },
  repeats: {
    file: 'libs/pg/src/statements/dependencies.ts',
    find: "type === 'left' && !repeats && ",
    replace: "type === 'left' && ",
  },
  filters: {
    file: 'libs/pg/src/statements/shown-by-result.ts',
    find: ' && !join.right.fields.some((field) => deciding.has(field))',
    replace: '',
  },
  wait: {
    file: 'libs/pg/src/connections/session.ts',
    find: 'if (!committed || ',
    replace: 'if (true || ',
  },
};
