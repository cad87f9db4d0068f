/** The eight 16-bit groups of an IPv6 address in any notation. Undefined if the address is not valid. */
function groupsOf(address: string): number[] | undefined {
  // The URL parser normalises every notation, so that only a `::` is left to expand.
  const host = URL.parse(`http://[${address}]`)?.hostname.slice(1, -1)
  if (!host) return undefined
  const [head = [], tail = []] = host.split('::').map((half) => (half ? half.split(':') : []))
  const zeros = Array<string>(8 - head.length - tail.length).fill('0')
  return [...head, ...zeros, ...tail].map((group) => Number.parseInt(group, 16))
}

/**
 * The key under which a client is counted: its IPv4 address, or its IPv6 /64 network, because a client can use any
 * address in its /64.
 */
export function clientAt(address: string | undefined): string | undefined {
  // A load balancer can be set to add the client's port.
  const bare = address
    ?.replace(/^\[(.*)\](:\d+)?$/, '$1')
    .replace(/^([\d.]+):\d+$/, '$1')
    .replace(/%.*/, '')
  const groups = bare?.includes(':') ? groupsOf(bare) : undefined
  if (!groups) return bare
  // An IPv4 address embedded in IPv6, by a dual-stack socket (::ffff:0:0/96) or by NAT64 (64:ff9b::/96).
  if (/^(0,0,0,0,0,65535|100,65435,0,0,0,0),/.test(groups.join())) {
    return groups
      .slice(6)
      .flatMap((group) => [group >> 8, group & 255])
      .join('.')
  }
  return `${groups.slice(0, 4).join(':')}/64`
}
