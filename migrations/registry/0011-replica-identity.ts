export default /* sql */ `
-- Under a publication for all tables, Postgres refuses to delete from a table without a replica identity. It has no
-- unique index, so that is the whole row. Every other table has a primary key.
alter table history replica identity full;
`;
