import { check, say, type Step } from './step.js';

export const ACROSS_SERVICES: Step = {
  title: "A page built from another app's response follows that app's trackers",
  async play({ accounts, library }) {
    const card = async (): Promise<unknown[]> => {
      const { body, cache } = await library.get<{ holder: string }>('/cards/2');
      return [body.holder, cache];
    };
    await accounts.get('/users/2');
    say("library: GET /cards/2 tags nothing, and calls accounts' cached /users/2 through trackedFetch");
    say('accounts names User(2) and its stamp in the KeyTracker-Trackers header');
    check('the card', await card(), ['Bob', 'MISS']);
    check('the same again', await card(), ['Bob', 'HIT']);

    say('accounts: PUT /users/2/name');
    await accounts.send('PUT', '/users/2/name', { name: 'Robert' });
    check('the card, with no sleep', await card(), ['Robert', 'MISS']);
  },
};
