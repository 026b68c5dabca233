// For the command line and the console, which do not need the parser.
export { databaseTag, DEADLINE_REASON } from '../tags/table-tags.js';
export { typedTagIds } from '../tags/typed-tags.js';
export { TriggerOperations, type TriggerReport } from './operations.js';
export { installScript, REMOVE_SCRIPT } from './script.js';
export { checkTables } from './survey.js';
