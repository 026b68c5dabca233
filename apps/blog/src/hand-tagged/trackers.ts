import { param, tracker } from 'keytracker';

/** Each is as narrow as the app allows: a write reaches only the responses that it can change. */
export const Bio = tracker('Bio', { params: [param.int('user')] });
export const Following = tracker('Following', { params: [param.int('follower'), param.int('followed')] });
export const Followed = tracker('Followed', { params: [param.int('follower')] });
export const ArticleShown = tracker('ArticleShown', { params: [param.int('article')] });
export const Comments = tracker('Comments', { params: [param.int('article')] });
export const AllArticles = tracker('AllArticles');
export const ArticlesBy = tracker('ArticlesBy', { params: [param.int('author')] });
export const ArticlesOn = tracker('ArticlesOn', { params: ['tag'] });
export const FavouritesOf = tracker('FavouritesOf', { params: [param.int('user')] });
export const TagNames = tracker('TagNames');
