export { escapePattern } from './escape-pattern.js';
export { compileKeyFilter, type KeyFilter } from './key-filter.js';
