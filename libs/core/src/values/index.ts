export { containsJson } from './contains-json.js';
export { copy } from './copy.js';
export { decodeValue, UnknownClassError } from './decode.js';
export { encodeValue, learnClasses } from './encode.js';
export { freeze } from './freeze.js';
export { heapSizeOf } from './heap-size.js';
export { registerClass } from './register-class.js';
export { sameValue } from './same-value.js';
export { snapshot } from './snapshot.js';
