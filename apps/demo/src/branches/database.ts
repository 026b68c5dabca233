import pg from 'pg';

export const DATABASE_NAME = 'town';

/** Runs a statement as any program might: on a connection of its own, with no keytracker in it. */
export async function runSql(url: string, text: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(text);
  } finally {
    await client.end();
  }
}

/** The database that both apps read, on the registry's server. */
export async function createDatabase(serverUrl: string, url: string): Promise<void> {
  await runSql(serverUrl, `create database ${DATABASE_NAME}`);
  await runSql(
    url,
    `create table branches (id int primary key, name text not null, opens text not null);
     insert into branches values (1, 'Harbour', '09:00'), (2, 'Hill', '10:00')`,
  );
}
