import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto'

/** One DER element. */
function der(tag, ...parts) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)))
  const size = content.length
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255]
  return Buffer.concat([Buffer.of(tag, ...length), content])
}

const sequence = (...parts) => der(0x30, ...parts)
const oid = (hex) => der(6, Buffer.from(hex, 'hex'))

/** A new RSA key, and a certificate for `hostName`, or else 127.0.0.1, that it signs itself. Node has no way to make one. */
export function selfSigned(hostName = undefined) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const sha256WithRsa = sequence(oid('2a864886f70d01010b'), der(5))
  const name = sequence(der(0x31, sequence(oid('550403'), der(12, 'loopback'))))
  const validity = sequence(der(23, '200101000000Z'), der(23, '491231000000Z'))
  const altName = hostName ? der(0x82, hostName) : der(0x87, [127, 0, 0, 1])
  const address = der(0xa3, sequence(sequence(oid('551d11'), der(4, sequence(altName)))))
  const spki = publicKey.export({ type: 'spki', format: 'der' })
  const body = sequence(der(0xa0, der(2, [2])), der(2, [1]), sha256WithRsa, name, validity, name, spki, address)
  const certificate = sequence(body, sha256WithRsa, der(3, [0], sign('sha256', body, privateKey)))
  return { key: privateKey.export({ type: 'pkcs8', format: 'pem' }), cert: String(new X509Certificate(certificate)) }
}
