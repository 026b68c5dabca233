export const AUCTION = String.raw`rules:
  - name: bid
    when: { method: POST, url: '/bidItem\?ItemNo=(.*)' }
    invalidate: [{ key: '/viewItem?ItemNo=$1' }]
  - name: regional-bid
    when: { url: '/bidItem\?ItemNo=(\d+)', ip: '203.0.*.*' }
    invalidate: [{ key: '/viewItem?ItemNo=$1', variant: { region: one } }, { tracker: Item, args: ['$1'] }]
`;

/** A request to `/<name>/7` invalidates the key `<name>:7`. */
export function simpleRule(name: string) {
  return { name, when: { url: `/${name}/(\\d+)` }, invalidate: [{ key: `${name}:$1` }] };
}

export function checkoutRule(within = '1h') {
  const steps = ['add', 'address', 'pay'].map((step) => ({ url: `/${step}/(?<cart>\\w+)` }));
  return { name: 'checkout', sequence: { steps, within }, invalidate: [{ key: 'cart:${cart}' }] };
}
