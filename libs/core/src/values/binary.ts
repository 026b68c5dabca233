import { tagOf } from './kind.js';

export type Binary = ArrayBuffer | ArrayBufferView;

type ViewConstructor = new (buffer: ArrayBuffer) => ArrayBufferView;

// By name, because Float16Array exists only in newer versions of Node.
const VIEW_NAME =
  /^(?:(?:Int|Uint)(?:8|16|32)Array|Uint8ClampedArray|Float(?:16|32|64)Array|Big(?:Int|Uint)64Array|DataView)$/;

export function binaryTypeOf(value: Binary): string {
  return Buffer.isBuffer(value) ? 'Buffer' : tagOf(value);
}

/** The value's own bytes, shared and not copied. */
export function bytesOf(value: Binary): Buffer {
  // A detached buffer is empty too, and no view can be made on it.
  if (value.byteLength === 0) return Buffer.alloc(0);
  return ArrayBuffer.isView(value) ? Buffer.from(value.buffer, value.byteOffset, value.byteLength) : Buffer.from(value);
}

/** Copies the bytes into memory of their own: a slice of Node's pool would keep all of its slab alive. */
export function binaryFrom(type: string, bytes: Uint8Array): Binary {
  const { buffer } = new Uint8Array(bytes);
  if (type === 'Buffer') return Buffer.from(buffer);
  if (type === 'ArrayBuffer') return buffer;
  const View = VIEW_NAME.test(type) && (globalThis as unknown as Record<string, ViewConstructor | undefined>)[type];
  if (!View) throw new TypeError('Unknown type of binary data');
  return new View(buffer);
}

export function copyBinary(value: Binary): Binary {
  return binaryFrom(binaryTypeOf(value), bytesOf(value));
}
