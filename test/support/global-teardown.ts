export default async function globalTeardown() {
  await globalThis.keytrackerTestPostgres?.dispose();
}
