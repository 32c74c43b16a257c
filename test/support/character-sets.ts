/** A Specific Character Set, a name as stored in it, and the same name in Unicode. */
export const CHARACTER_SETS = [
  ["ISO_IR 100", "4dfc6c6c65725e5a6feb", "Müller^Zoë"],
  ["ISO_IR 101", "5761b3ea73615ea3756b61737a", "Wałęsa^Łukasz"],
  ["ISO_IR 144", "b8d2d0ddded25ebff1e2e0", "Иванов^Пётр"],
  ["ISO_IR 126", "cde9eaefebdceff5", "Νικολάου"],
  ["ISO_IR 148", "de6168696e5e4179fe65", "Şahin^Ayşe"],
  ["ISO_IR 166", "cac1aad2c2", "สมชาย"],
  ["ISO_IR 192", "4e677579e1bb856e5e56c4836e", "Nguyễn^Văn"],
  ["GB18030", "4c695e4e613dc0ee5ec4c8", "Li^Na=李^娜"],
  ["ISO_IR 13", "bbc4b35ecac5", "ｻﾄｳ^ﾊﾅ"],
  [
    "\\ISO 2022 IR 87",
    "5361746f5e48616e613d1b24423a3446231b28425e1b244232561b2842",
    "Sato^Hana=佐藤^花",
  ],
  [
    "\\ISO 2022 IR 87\\ISO 2022 IR 159",
    "4d6f72693d1b24423f391b28425e1b2428446c3f1b244233301b2842",
    "Mori=森^鷗外",
  ],
  ["\\ISO 2022 IR 149", "4b696d5e4d696e3d1b242943b1e85e1b242943b9ce", "Kim^Min=김^민"],
].map(([set, hex, text]) => [set, Buffer.from(hex, "hex"), text] as const);
