// The part of node:net that only reads IP addresses. It does no I/O, so the pure layers may use it.
export { BlockList, isIP, isIPv6, SocketAddress } from 'node:net'
