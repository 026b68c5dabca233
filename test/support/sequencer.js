import TestSequencer from '@jest/test-sequencer';

/** Folders of many short files. */
const SHORT = /\/(src|test\/(cache-manager|client|nest|nest-entries))\//;

/**
 * Where Jest knows no times, as in CI, it starts with the largest files. Some of the slowest are small, and one worker
 * would end the run alone with them, so the short files are kept for last.
 */
export default class Sequencer extends TestSequencer {
  sort(tests) {
    const sorted = super.sort(tests);
    if (sorted.some(({ duration }) => duration !== undefined)) return sorted;
    const isShort = ({ path, context }) => SHORT.test(path.slice(context.config.rootDir.length).replaceAll('\\', '/'));
    return sorted.sort((one, other) => isShort(one) - isShort(other));
  }
}
