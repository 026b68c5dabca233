export default /* sql */ `
-- Under a publication for all tables, Postgres refuses to delete from a table without a replica identity.
alter table history replica identity full;
`;
