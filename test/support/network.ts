import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'

/** Starts a server on a free loopback port, and gives the port. */
export async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server.address().port
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer())
  const ports = await Promise.all(servers.map(listen))
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

/** A TCP relay to a loopback port that adds `roundTrip` milliseconds. */
export function delayingProxy(port, roundTrip) {
  const relay = (from, to) =>
    from
      .setNoDelay()
      .on('data', (chunk) => setTimeout(() => to.write(chunk), roundTrip / 2))
      .on('close', () => setTimeout(() => to.destroy(), roundTrip / 2 + 1))
      .on('error', () => {})
  return net.createServer((client) => {
    const upstream = net.connect(port, '127.0.0.1')
    relay(client, upstream)
    relay(upstream, client)
  })
}

/** An HTTP proxy whose every tunnel leads to one loopback port. It notes what it was asked for. */
export function tunnelTo(port, asked = []) {
  return http.createServer().on('connect', ({ url }, client) => {
    asked.push(url)
    const upstream = net.connect(port, '127.0.0.1').on('error', () => client.destroy())
    client.on('error', () => upstream.destroy()).write('HTTP/1.1 200 OK\r\n\r\n')
    client.pipe(upstream).pipe(client)
  })
}
