/** Each ISO-IR number of PS3.3 C.12.1.1.2, with its decoder and its escape sequence into G1. */
const SETS: Record<string, { label: string; escape?: string }> = {
  100: { label: "latin1", escape: "-A" },
  101: { label: "iso-8859-2", escape: "-B" },
  109: { label: "iso-8859-3", escape: "-C" },
  110: { label: "iso-8859-4", escape: "-D" },
  144: { label: "iso-8859-5", escape: "-L" },
  127: { label: "iso-8859-6", escape: "-G" },
  126: { label: "iso-8859-7", escape: "-F" },
  138: { label: "iso-8859-8", escape: "-H" },
  148: { label: "iso-8859-9", escape: "-M" },
  203: { label: "iso-8859-15", escape: "-b" },
  166: { label: "windows-874", escape: "-T" },
  13: { label: "shift_jis", escape: ")I" },
  149: { label: "euc-kr", escape: "$)C" },
  58: { label: "gbk", escape: "$)A" },
  192: { label: "utf-8" },
};

/* eslint-disable no-control-regex -- ISO 2022 is made of control characters */
const PLAIN_ASCII = /^[\x00-\x1a\x1c-\x7f]*$/;
const ESCAPE = /\x1b(\$\)[AC]|\$\(D|\$B|\([BJ]|\)I|-[A-Za-z])/;
/* eslint-enable no-control-regex */

function decodeAs(label: string, bytes: string): string {
  return label === "latin1" ? bytes : new TextDecoder(label).decode(Buffer.from(bytes, "latin1"));
}

/** JIS X 0208 and 0212 travel as 7-bit pairs; EUC-JP is the same pairs with the top bit set. */
function decodeKanji(bytes: string, prefix: string): string {
  const raise = (c: string): string => String.fromCharCode(c.charCodeAt(0) | 0x80);
  const euc = bytes.replace(
    /([!-~])([!-~])/g,
    (_, a: string, b: string) => prefix + raise(a) + raise(b),
  );
  return decodeAs("euc-jp", euc);
}

/** Decodes stored text, one character a byte, under a Specific Character Set. */
export function decodeText(bytes: string, specificCharacterSet: string): string {
  if (PLAIN_ASCII.test(bytes)) return bytes;
  if (/GB18030|GBK/i.test(specificCharacterSet)) return decodeAs("gb18030", bytes);
  const declared = [...specificCharacterSet.matchAll(/IR[ _-]?(\d+)/gi)].map(
    (m) => SETS[m[1] ?? ""],
  );
  // Undeclared 8-bit text is taken as Latin-1, which loses no byte.
  let label = declared.find(Boolean)?.label ?? "latin1";
  let kanjiPrefix: string | undefined;
  let text = "";
  bytes.split(ESCAPE).forEach((part, index) => {
    if (index % 2 === 0) {
      text += kanjiPrefix === undefined ? decodeAs(label, part) : decodeKanji(part, kanjiPrefix);
    } else if (part === "$B" || part === "$(D") {
      kanjiPrefix = part === "$B" ? "" : "\x8f";
    } else if (part.startsWith("(")) {
      kanjiPrefix = undefined;
    } else {
      label = Object.values(SETS).find((set) => set.escape === part)?.label ?? label;
    }
  });
  return text;
}
