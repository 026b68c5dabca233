import { param, tracker } from 'keytracker';
import { Cached, Invalidates, KeyTrackerModule, Scoped, Track } from '../index.js';

const Users = tracker('Users');
const User = tracker('User', { params: [param.int('id')] });
const Book = tracker('Book', { params: [param.uuid('id')] });
const Member = tracker('Member', { params: ['org', param.int('id')] });

interface SignedIn {
  account: { id: number; org: string };
}

@Track(Users)
@Cached()
export class Accepted {
  @Track(User)
  @Track(User, (req) => req.user.id)
  @Track(Book, (req) => req.params.bookId)
  @Track(Member, (req: SignedIn) => [req.account.org, req.account.id])
  @Cached({ ttl: '5m', vary: (req) => req.user.id })
  @Cached({ vary: (req) => ({ region: req.headers['x-region'] ?? 'eu' }) })
  @Cached({ vary: (req: SignedIn) => [req.account.org, req.account.id] })
  @Invalidates(Member)
  @Invalidates(User, { wait: 'commit' })
  @Invalidates(User, (req) => req.body.userId, { reason: 'moved' })
  method(): void {}
}

export class Provider {
  readonly tenant: string = 'acme';

  @Scoped()
  @Track(Member, (org: string, user: { id: number }) => [org, user.id])
  @Invalidates(User, (_org: string, user: { id: number }) => user.id, { soft: true })
  @Cached({ key: (org: string, user: { id: number }) => `/${org}/${user.id}`, staleWhileRevalidate: '1m' })
  @Cached({
    variant(this: Provider) {
      return { tenant: this.tenant };
    },
  })
  async method(): Promise<void> {}
}

KeyTrackerModule.forRoot({ app: 'books', trackers: { Users, User } });
KeyTrackerModule.forRootAsync({ inject: ['NAME'], useFactory: (app: string) => ({ app }) });

// @ts-expect-error A handle is not a tracker.
Track(User(7));
// @ts-expect-error A UUID is not a number.
Track(Book, (req: SignedIn) => req.account.id);
// @ts-expect-error It takes two arguments.
Track(Member, (req: SignedIn) => req.account.org);
// @ts-expect-error The function must not be async.
Invalidates(User, async (req: SignedIn) => req.account.id);
// @ts-expect-error A transaction belongs to one call.
Invalidates(User, { transaction: { isTransaction: true } });
// @ts-expect-error A key is text.
Cached({ key: (id: number) => id });
// @ts-expect-error One option is for routes, and the other is not.
Cached({ public: true, isolate: true });
// @ts-expect-error The app needs a name.
KeyTrackerModule.forRoot({});
