// Prints the names that each module exports, or the code of the error that loading it gave.
const load = require('./load.cjs');

const [how, ...modules] = process.argv.slice(2);

Promise.all(
  modules.map((name) =>
    load(how, name).then(
      (module) => [name, Object.keys(module).sort()],
      (error) => [name, error.code ?? error.stack],
    ),
  ),
).then((entries) => console.log(JSON.stringify(Object.fromEntries(entries))));
