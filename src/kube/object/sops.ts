// Values that sops has encrypted.

/** How a value of sops starts, as it is and in base64. */
const OPENINGS = ['ENC[', 'RU5DW']

export const mayHoldCiphertext = (text: string): boolean => OPENINGS.some((opening) => text.includes(opening))

/** Whether text is wholly one encrypted value, perhaps in base64. An encrypted file is not. */
export function isCiphertext(text: string): boolean {
  if (!OPENINGS.some((opening) => text.startsWith(opening))) return false
  const plain = text.startsWith('ENC[') ? text : Buffer.from(text, 'base64').toString()
  return /^ENC\[[A-Z0-9_]+,data:[^\]]*\]\s*$/.test(plain)
}

export const DECRYPT_FIRST = 'Pass --decrypt where its file is read, or pipe that through sops --decrypt.'
