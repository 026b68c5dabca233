// Bundled twice, from the release and from this checkout, as two installed copies that share no module.
export * from 'keytracker';
export * from 'keytracker/http';
export * from 'keytracker/redis';
export * from 'keytracker/rules';
