// Makes text from a DICOM file harmless in every chat tool and mail reader.
// Each tool has its own way to escape markup, so what could be markup is left out instead.

const LONGEST_UID = 64;
/** Four numbers with dots between them, which some tools turn into a link. */
const IP_ADDRESS = /(?<![\w.])\d{1,3}(\.\d{1,3}){3}(?!\.?\d)/g;

/** Keeps letters, digits, commas, hyphens, and a dot between digits. All else becomes a space. */
export function plainText(text: string, length = 40): string {
  return text
    .slice(0, length)
    .replace(/[^\p{L}\p{N},.-]|(?<!\d)\.|\.(?!\d)/gu, " ")
    .replace(/ +/g, " ")
    .trim();
}

export function withoutAddresses(text: string): string {
  return text.replace(IP_ADDRESS, (address) => address.replaceAll(".", " "));
}

export function plainUid(uid: string): string {
  return plainText(uid, LONGEST_UID);
}
