const shared = new Uint16Array(1 << 21)
const sharedBytes = Buffer.from(shared.buffer)
const IS_BIG_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0

/**
 * A text's code units and then two zeros, for loops that `charCodeAt` would slow down. All but the largest
 * texts take turns in one array, so it is good only until the next call.
 */
export function codesOf(text: string): Uint16Array {
  const fits = text.length + 2 <= shared.length
  const codes = fits ? shared : new Uint16Array(text.length + 2)
  const bytes = fits ? sharedBytes : Buffer.from(codes.buffer)
  bytes.write(text, 'utf16le')
  if (IS_BIG_ENDIAN) bytes.subarray(0, text.length * 2).swap16()
  codes[text.length] = codes[text.length + 1] = 0
  return codes
}
