import { spell, type TrackerDefinition } from '@keytracker/core';

/**
 * The arguments as a handler or its database may read them: `'007'` and `'7.0'` as 7, a UUID in lower case, accents
 * composed. `undefined` where that changes nothing. Readers and writers both add these, so they meet.
 */
export function plainlySpelled({ params }: TrackerDefinition, args: readonly unknown[]): unknown[] | undefined {
  let plain: unknown[] | undefined;
  for (let index = 0; index < args.length; index++) {
    const arg = args[index];
    const type = params[index]?.type;
    // A typed parameter has one spelling for all that it accepts.
    if (typeof arg !== 'string' || type === undefined || (type !== 'text' && spell(type, arg) !== undefined)) continue;
    const spelled = spell('int', arg) ?? spell('uuid', arg) ?? asNumber(arg) ?? arg.normalize('NFC');
    if (spelled !== arg) (plain ??= [...args])[index] = spelled;
  }
  return plain;
}

function asNumber(text: string): string | undefined {
  return text.trim() === '' ? undefined : spell('text', Number(text));
}
