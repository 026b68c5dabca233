import { param, tracker, type TrackerHandle } from 'keytracker';

const Users = tracker('Users', { keys: ['/users/*'] });
const User = tracker('User', { params: [param.int('id')], parents: () => [Users()] });
const Book = tracker('Book', { params: [param.uuid('id')] });
const Page = tracker('Page', { params: ['slug', param.int('number')] });

export const handles: TrackerHandle[] = [Users(), User(7), User('7'), User(7n), Book('0'), Page('intro', 2)];

// @ts-expect-error: it takes no argument
Users(1);
// @ts-expect-error: the id is missing
User();
// @ts-expect-error: one argument too many
User(1, 2);
// @ts-expect-error: the second argument is missing
Page('intro');
// @ts-expect-error: an object is no id
User({ id: 7 });
// @ts-expect-error: nor is undefined
User(undefined);
// @ts-expect-error: a uuid is a string
Book(7);
// @ts-expect-error: text is not a boolean
Page(true, 2);

tracker('Review', {
  params: [param.int('user'), param.uuid('book')],
  parents: (user, book) => {
    // @ts-expect-error: parents get their arguments typed
    Book(user);
    return [User(user), Book(book)];
  },
});
// @ts-expect-error: a parent is a tracker with its arguments
tracker('Orphan', { parents: () => [Users] });
// @ts-expect-error: no such option
tracker('Typo', { key: ['/users/*'] });
