import { param, tracker } from 'keytracker';

/** Every user's own entry. */
const Users = tracker('Users', { keys: ['/users/*'] });

/** Whatever was cached for one user, under any key. */
const User = tracker('User', { params: [param.int('id')], parents: () => [Users()] });

/** A user's settings, which only the user's own entry shows. */
const Settings = tracker('Settings', { params: [param.int('id')], keys: ['/users/*'] });

const Book = tracker('Book', { params: [param.int('id')] });

export const Trackers = { Users, User, Settings, Book };
