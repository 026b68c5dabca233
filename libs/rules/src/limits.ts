/** docs/guides/rules.md describes each. */
export const RULE_LIMITS = Object.freeze({
  fileBytes: 1024 * 1024,
  /** Counted with every alias written out. */
  valuesPerFile: 100_000,
  /** Scalars and punctuation, as they are written. */
  tokensPerFile: 450_000,
  depth: 20,
  /** See `Cost`. */
  classSizePerSet: 5_000_000,
  rulesPerSet: 1_000,
  /** Of any other list or map. */
  items: 100,
  expressionLength: 2_000,
  /** RE2 instructions. Matching costs at most these times the text's length. */
  programSize: 5_000,
  programSizePerSet: 200_000,
  /** Of one condition on one request: see `Expression.stepsFor`. */
  matchSteps: 3_000_000,
  /** For all that one look at a request does past that many steps. */
  matchMs: 250,
  sets: 200,
  windowMs: 7 * 86_400_000,
  /** Of the values that one request's repeated fields give one source. */
  combinations: 1_000,
  sequenceMarks: 100_000,
});
