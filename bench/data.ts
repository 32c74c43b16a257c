// The generated slices and registrations that the benchmark reads.
import {
  IDENTITY,
  SHEARED,
  SOUND,
  ct,
  link,
  registrationItem,
  registrationOf,
  uid,
  uidOf,
} from "../test/support/objects";

/** Pixels a side, for files of about this size. */
export const SIZES = { "32 KB": 118, "512 KB": 512 };
const SERIES_LENGTH = 200;

// With the 25 elements of every generated object, about 250: public, private and nested.
const references = [
  [0x00081150, "UI", "1.2.840.10008.5.1.4.1.1.2"],
  [0x00081155, "UI", "2.25.1234567890123456789012345678"],
];
const FILLER = [
  [0x00080008, "CS", "ORIGINAL\\PRIMARY\\AXIAL"],
  [0x00081140, "SQ", [references]],
  [0x00280030, "DS", "0.98\\0.98"],
  [0x00200037, "DS", "1\\0\\0\\0\\1\\0"],
  ...[0x50, 0x60, 0x88, 0x90, 0x1100, 0x1110, 0x1111, 0x1120, 0x1130, 0x1170, 0x1190].map(
    (element) => [0x00180000 + element, "DS", "120"],
  ),
  ...[0x19, 0x21, 0x27, 0x43].flatMap((group) => [
    [group * 0x10000 + 0x10, "LO", "EXAMPLE"],
    ...Array.from({ length: 51 }, (_, i) => [
      group * 0x10000 + 0x1000 + i,
      ...[
        ["DS", "-12.345678"],
        ["US", [i]],
        ["LO", "some setting"],
        ["FD", [i / 7]],
      ][i % 4],
    ]),
  ]),
];

/**
 * Slices in series of 200, each of its own patient. Every fifth series has a registration, which is
 * compared with it. Every other registration is bad.
 */
export function* workload(slices, side, failures: string[] = []) {
  for (let index = 0; index * SERIES_LENGTH < slices; index++) {
    const study = { study: uid(), patientId: `P${index}`, frame: uid() };
    const place = { ...study, series: uid(), side };
    for (let i = 0; i < SERIES_LENGTH; i++) {
      const number = [0x00200013, "IS", `${i + 1}`];
      const position = [0x00200032, "DS", `-250.0\\-250.0\\${(1.25 * i - 102.5).toFixed(2)}`];
      yield ct({ ...place, extra: [...FILLER, number, position] });
    }
    if (index % 5 > 0) continue;
    const isBad = index % 10 === 0;
    const items = [
      registrationItem(study.frame, link(IDENTITY)),
      registrationItem(uid(), link(isBad ? SHEARED : SOUND)),
    ];
    const object = registrationOf(items, study);
    if (isBad) failures.push(uidOf(object));
    yield object;
  }
}
