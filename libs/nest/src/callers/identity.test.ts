import { expect, test } from '@jest/globals';
import { IDENTITY_PROPERTIES, signOfIdentity } from './identity.js';

test.each(IDENTITY_PROPERTIES)("request.%s is a sign of an identity, also on Node's own request", (name) => {
  expect(signOfIdentity({ headers: {}, [name]: 0 })).toBe(`request.${name}`);
  expect(signOfIdentity({ headers: {}, raw: { [name]: 'ann' } })).toBe(`request.${name}`);
  expect(signOfIdentity({ headers: {}, [name]: {} })).toBeUndefined();
});
