export { type SqlTracking, trackSql, type TrackSqlOptions } from './track-sql.js';
