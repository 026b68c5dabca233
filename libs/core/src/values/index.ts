export { containsJson } from './contains-json.js';
export { copy } from './copy.js';
export { decodeValue } from './decode.js';
export { encodeValue } from './encode.js';
export { freeze } from './freeze.js';
export { sameValue } from './same-value.js';
export { snapshot } from './snapshot.js';
