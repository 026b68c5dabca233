import { BlockList, isIP, isIPv4, isIPv6, SocketAddress } from 'node:net';

export type AddressTest = (canonical: string) => boolean;

/** One spelling for each address, with an IPv4-mapped one as IPv4. Some proxies add a port. */
export function canonicalAddress(given: string): string | undefined {
  const [, bracketed, withPort] = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(given) ?? [];
  const address = bracketed ?? withPort ?? given;
  if (isIPv4(address)) return address;
  if (!isIPv6(address)) return undefined;
  const short = new SocketAddress({ address: address.split('%')[0]!, family: 'ipv6' }).address;
  return short.replace(/^::ffff:(?=\d+\.)/, '');
}

/** `undefined` where the text is no address, IPv4 wildcard or CIDR range. */
export function addressTest(text: string): AddressTest | undefined {
  return text.includes('*') ? wildcardTest(text.replace(/^::ffff:/i, '').split('.')) : rangeTest(text);
}

function wildcardTest(octets: readonly string[]): AddressTest | undefined {
  if (!isIPv4(octets.map((octet) => (octet === '*' ? '0' : octet)).join('.'))) return undefined;
  return (address) => isIPv4(address) && address.split('.').every((octet, n) => ['*', octet].includes(octets[n]!));
}

function rangeTest(text: string): AddressTest | undefined {
  const [, network = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const bits = isIPv4(network) ? 32 : 128;
  if (isIP(network) === 0 || Number(prefix) > bits) return undefined;
  const range = new BlockList();
  range.addSubnet(network, Number(prefix ?? bits), familyOf(network));
  return (address) => range.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv4(address) ? 'ipv4' : 'ipv6';
}
