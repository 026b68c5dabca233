export { escapePattern } from './escape-pattern.js';
export { compileKeyFilter, type KeyFilter, requiredTexts } from './key-filter.js';
export { respellPatterns } from './respell-patterns.js';
export { isUsualSpelling, urlSpellings } from './url-spellings.js';
