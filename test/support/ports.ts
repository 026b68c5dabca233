export { freePort } from '../../libs/testing/src/processes/free-port.js';
