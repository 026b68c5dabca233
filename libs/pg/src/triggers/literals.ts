import pg from 'pg';

export function text(value: string | undefined): string {
  return value === undefined ? 'null' : pg.escapeLiteral(value);
}

export function textArray(values: readonly string[] | undefined): string {
  return values === undefined ? 'null' : `array[${values.map(text).join(', ')}]::text[]`;
}
