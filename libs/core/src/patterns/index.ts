export { escapePattern } from './escape-pattern.js';
export { compileKeyFilter, type KeyFilter, requiredTexts } from './key-filter.js';
