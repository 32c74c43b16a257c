// Text from a DICOM file stays text, and each chat tool gets the form that it takes.
import fc from "fast-check";
import { checkBytes } from "../../src";
import { textOf } from "../../src/notify/channel";
import { messageFrom } from "../../src/notify/message";
import { plainText } from "../../src/notify/plain-text";
import { resultsContent } from "../../src/notify/results-wording";
import { formatFor, webhookBody } from "../../src/notify/webhook-body";
import { encode } from "../support/dicom";
import { SHEARED, registration } from "../support/objects";

const FAIL = checkBytes(encode(registration(SHEARED)));
const messageOn = (reports, publicUrl?) =>
  messageFrom({ archive: "pacs", publicUrl }, resultsContent(reports), 0);

test.each([
  ["Siemens Healthineers", "Siemens Healthineers"],
  ["Müller-Röntgen, Inc.", "Müller-Röntgen, Inc"],
  ["1.2.840.10008.5", "1.2.840.10008.5"],
  ["<!channel> @here <users/all>", "channel here users all"],
  ["[x](http://evil.example)", "x http evil example"],
  ["a\r\nBcc: b", "a Bcc b"],
])("%j is shown as %j", (given, shown) => expect(plainText(given)).toBe(shown));

test("an IP address is broken up in the text, but a version and the data stay whole", () => {
  const maker = { manufacturer: "192.0.2.1", softwareVersion: "15.6.0.3" };
  const { paragraphs, data } = messageOn([{ ...FAIL, ...maker }]);
  expect(paragraphs[0]).toContain("made by 192 0 2 1 Aligner v15.6.0.3.");
  expect(data.results).toMatchObject([maker]);
});

test("no markup, mention, link or line break comes from a file", () => {
  const pieces = [..."<>@*_~`|[]&#:/\\!.1a \r\n\u202e\u2028\u3002\uff20\ud83d", "www.", ".com"];
  const hostile = fc.array(fc.constantFrom(...pieces), { maxLength: 90 }).map((a) => a.join(""));
  fc.assert(
    fc.property(hostile, fc.integer({ min: 1, max: 30 }), (text, n) => {
      const report = {
        ...FAIL,
        ...Object.fromEntries(
          Object.keys(FAIL)
            .filter((key) => typeof FAIL[key] === "string" && key !== "verdict")
            .map((key) => [key, text]),
        ),
        findings: FAIL.findings.map((finding) => ({ ...finding, message: text })),
      };
      const message = messageOn(Array(n).fill(report), "https://mw.example/");
      const values = message.data.results[0];
      for (const shown of [...message.paragraphs, ...Object.values(values).map(String)]) {
        expect(shown).toMatch(/^[A-Za-z\d ,.()-]*$/);
        expect(shown).not.toMatch(/\.[a-z]/i);
      }
      expect(message.url).toMatch(
        /^https:\/\/mw\.example\/(results\?state=open|result\?uid=[\d.]+)$/,
      );
      expect(textOf(message).length).toBeLessThan(2000);
    }),
    { seed: 1213, numRuns: 200 },
  );
});

test.each([
  ["https://hooks.slack.com/services/x", ["id", "event", "timestamp", "text", "data"]],
  ["https://chat.googleapis.com/v1/spaces/x", ["text"]],
  ["https://discord.com/api/webhooks/1/x", ["content", "allowed_mentions"]],
  ["https://discord.com/api/webhooks/1/x/slack", ["text"]],
  ["https://prod-1.westeurope.logic.azure.com/workflows/x", ["type", "attachments"]],
])("the body for %s has only %j", (url, keys) => {
  const body = webhookBody(messageOn([FAIL]), formatFor(new URL(url)));
  expect(Object.keys(JSON.parse(body))).toEqual(keys);
  expect(body).toContain(`Instance ${FAIL.sopInstanceUid} fails (not-orthonormal)`);
});
