// For the command line, which needs neither the parser nor a registry.
export { TriggerOperations, type TriggerReport } from './operations.js';
export { installScript, REMOVE_SCRIPT } from './script.js';
export { checkTables } from './survey.js';
