// The body of a request, in any of the encodings that clients use.
import type { IncomingMessage } from 'node:http'
import { readTree } from '../yaml/read/read.ts'
import { valueOf } from '../yaml/tree/evaluate.ts'
import type { Value } from '../yaml/value/values.ts'
import { fromProtobuf } from './protobuf.ts'
import { Refusal } from './status.ts'

const MAX_BODY = 3 * 1024 * 1024

export const mediaTypeOf = ({ headers }: IncomingMessage): string =>
  headers['content-type']?.split(';')[0]?.trim().toLowerCase() || 'application/json'

export async function bodyOf(request: IncomingMessage): Promise<Value> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) <= MAX_BODY) chunks.push(chunk)
  }
  if (size > MAX_BODY)
    throw new Refusal(413, `Request entity too large: limit is ${MAX_BODY}`, {}, 'RequestEntityTooLarge')
  if (size === 0) return null
  const [bytes, type] = [Buffer.concat(chunks), mediaTypeOf(request)]
  const isProtobuf = type === 'application/vnd.kubernetes.protobuf'
  if (!isProtobuf && !/[/+](json|yaml)$/.test(type))
    throw new Refusal(415, 'the body of the request is not JSON, YAML or protobuf')
  try {
    return isProtobuf ? fromProtobuf(bytes) : valueOf(readTree(bytes.toString()))
  } catch {
    // A parser's own words may quote the body, and so a secret.
    throw new Refusal(400, `the body of the request is not valid ${type}`)
  }
}
