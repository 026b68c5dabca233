export const USERS = 50;
export const ARTICLES = 300;
export const TAGS = 12;

export function authorOf(article: number): number {
  return 1 + (article % USERS);
}

/** Each user follows five others. Each article has two tags, three favourites and four comments. */
export const SAMPLE_DATA = `
  insert into users (username, bio) select 'user-' || n, 'Writes here.' from generate_series(1, ${USERS}) n;
  insert into tags (name) select 'tag-' || n from generate_series(1, ${TAGS}) n;
  insert into articles (slug, title, body, "authorId")
    select 'post-' || n, 'Post ' || n, repeat('Some words. ', 40), 1 + n % ${USERS} from generate_series(1, ${ARTICLES}) n;
  insert into follows ("followerId", "followedId")
    select id, 1 + (id + 7 * n) % ${USERS} from users, generate_series(1, 5) n;
  insert into article_tags ("articlesId", "tagsId")
    select id, 1 + (id + 5 * n) % ${TAGS} from articles, generate_series(1, 2) n;
  insert into favourites ("articleId", "userId")
    select id, 1 + (3 * id + 11 * n) % ${USERS} from articles, generate_series(1, 3) n;
  insert into comments ("articleId", "authorId", body)
    select id, 1 + (id + 13 * n) % ${USERS}, 'Well said.' from articles, generate_series(1, 4) n order by id, n;
  analyze`;
